"""What the autoregressions share: Kronecker terms, the VAR that they restrict, their solvers."""
