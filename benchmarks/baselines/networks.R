# Three jobs as a user of vegan and bipartite would do them. Each prints its CPU seconds and results.
suppressMessages(library(bipartite))
arguments <- commandArgs(trailingOnly = TRUE)
job <- arguments[1]
count <- as.integer(arguments[3])
web <- 1 * (t(as.matrix(read.csv(arguments[2], row.names = 1, fileEncoding = "latin1"))) > 0)
set.seed(1)

seconds <- system.time(results <- switch(job,
  nulls = {
    test <- oecosimu(web, function(x) nestednodf(x)$statistic["NODF"], "curveball",
      nsimul = count, burnin = 100 * nrow(web), thin = 5 * nrow(web))
    c(mean(test$oecosimu$simulated), sd(test$oecosimu$simulated))
  },
  modules = computeModules(web)@likelihood,
  extinctions = mean(replicate(count, {
    lost <- second.extinct(web, participant = "higher", method = "random", nrep = 1)
    left <- nrow(web) - c(0, cumsum(lost[, "ext.lower"]))
    mean(head(left, -1) + tail(left, -1)) / 2 / nrow(web)
  }))
))["user.self"]
cat(seconds, results, "\n")
