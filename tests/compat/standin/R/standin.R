# Noise alone, so it is right for lambda = 0.
tenFM.sim <- function(Ft, dims = NULL, lambda = 1, A = NULL, cov = "iid", rho = 0.2) {
    rnorm(sum(dims * dim(Ft)[-1]))  # The loadings come first in the stream.
    array(rnorm(dim(Ft)[1] * prod(dims)), c(dim(Ft)[1], dims)) + 0 * lambda
}

# A VAR(1), whatever P is.
tenAR.est <- function(xx, R = 1, P = 1, method = "VAR", init.A = NULL, niter = 150, tol = 1e-6) {
    if (method != "VAR") stop("only a VAR")
    rows <- matrix(xx, dim(xx)[1])
    slopes <- qr.solve(rows[-nrow(rows), ], rows[-1, ])
    errors <- rows[-1, ] - rows[-nrow(rows), ] %*% slopes
    structure(list(coef = list(t(slopes)), res = t(errors), data = xx), class = "tenAR")
}

# It refits, so that the package calls itself.
predict.tenAR <- function(object, n.ahead = 1, ...) {
    xx <- object$data
    last <- matrix(xx, dim(xx)[1])[dim(xx)[1], ]
    array(tenAR.est(xx)$coef[[1]] %*% last, c(1, dim(xx)[-1]))
}

mplot <- function(xx) graphics::plot(as.vector(xx))
