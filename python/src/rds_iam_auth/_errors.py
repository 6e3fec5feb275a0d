class ConfigError(ValueError):
    """The config is wrong or unsafe. Nothing was sent."""


class CredentialsError(RuntimeError):
    """There are no AWS credentials to sign a token with."""
