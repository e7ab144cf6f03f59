"""The toeplitz-admm command. Its flags, JSON and exit statuses are public; these modules are not."""
