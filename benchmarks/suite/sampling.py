"""How long asv spends on each benchmark. Its defaults would make the suite take many times longer."""


class Sampled:
    rounds = 1
    number = 1  # So that `setup` restores the state before every call.
    repeat = (3, 30, 0.5)  # Fewest samples, most samples, and the seconds after which to stop.
    warmup_time = 0.02


class Slow(Sampled):
    repeat = 3
    warmup_time = 0
