"""Every integer program, built from named blocks, and the one way to run one."""
