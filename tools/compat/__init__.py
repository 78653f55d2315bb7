"""The guard of the promise that programs, scripts and plugins written for a release keep working."""
