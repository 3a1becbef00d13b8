# The calls to tensorTS in "Analysis of Tensor Time Series: tensorTS"; jss.py is the whole analysis.
# Compare it with: python -m tensorts_compat vignettes/jss.R [number of rolling windows]
library(tensorTS)
windows <- as.numeric(c(commandArgs(TRUE), 150)[1])

xx <- taxi.sim.AR(t = 754)
mplot(xx[1:100, , , 7])
set.seed(123)
est <- tenAR.est(xx, R = 2, P = 1, method = "MLE")
mplot.acf(est$res[, , , 7])
pred <- predict(est, n.ahead = 3)
t0 <- dim(xx)[1] - windows
pred.rolling <- predict(est, n.ahead = 1, rolling = TRUE, n0 = t0)

xmat <- xx[, , , 7]
est.rr <- matAR.RR.est(xmat, method = "RRMLE", k1 = 2, k2 = 2)
pred.rr <- predict(est.rr, n.ahead = 3)
pred.rolling <- predict(est.rr, n.ahead = 1, rolling = TRUE, n0 = t0)

y.midtown <- taxi.sim.FM(t = 252)
mplot(y.midtown[, , , 8])
rank.ans <- tenFM.rank(y.midtown, h0 = 1, rank = "IC", iter = TRUE, method = "TIPUP", penalty = 1)
rank.ans2 <- tenFM.rank(y.midtown, h0 = 1, rank = "IC", iter = TRUE, method = "TIPUP", penalty = 5)
factor.ans <- tenFM.est(y.midtown, r = rank.ans$factor.num, h0 = 1, iter = TRUE, method = "TIPUP")
