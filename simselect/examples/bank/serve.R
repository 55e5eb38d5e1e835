# A bank with one queue. Four customers arrive in a minute, and each needs a clerk for a minute, on average.
one_day <- function(clerks, customers = 2000) {
  arrivals <- cumsum(rexp(customers, rate = 4))
  services <- rexp(customers, rate = 1)
  free_at <- numeric(clerks)
  waited <- 0
  for (i in seq_len(customers)) {
    clerk <- which.min(free_at)
    start <- max(arrivals[i], free_at[clerk])
    waited <- waited + start - arrivals[i]
    free_at[clerk] <- start + services[i]
  }
  10 * clerks + 10 * 4 * waited / customers
}

requests <- file("stdin", open = "r")
while (length(line <- readLines(requests, n = 1)) > 0) {
  asked <- as.numeric(strsplit(line, " ")[[1]])
  set.seed(asked[1])
  cat(sprintf("%.17g\n", one_day(clerks = asked[2])))
  flush(stdout())
}
