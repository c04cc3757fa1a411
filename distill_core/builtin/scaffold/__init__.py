"""`distill new`: a working plugin to start from."""
