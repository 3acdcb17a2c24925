"""The release, apart from the package's public face so that every floor can read it."""

RELEASE = "1.0.0"
