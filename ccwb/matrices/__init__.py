"""Build, store and cache the matrices of the methods that need one."""
