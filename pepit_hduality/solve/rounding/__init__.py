"""From a general problem's floating-point evidence to candidates for the kernel. Nothing here makes a claim true."""
