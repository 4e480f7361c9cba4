# Writes the files r-* and *-r*, with R 4.2. Run it in this folder: Rscript write.R
all <- data.frame(
  N = c(2000, 50, 1e5, 1e6), n = c(4, 3, 5, 6), T = c(1.8, 1.1, 1.25, 1.5), mu = c(1e-3, 1, 1e-4, 0.01)
)
sorted <- all[c(1, 3, 4), ]
plain <- sorted
rownames(plain) <- NULL
write.csv(sorted, "r-csv.csv")
write.csv2(sorted, "r-csv2.csv")
write.table(sorted, "r-table.txt")
write.table(plain, "r-table-unquoted.txt", quote = FALSE)
write.table(sorted, "r-table-no-row-names.txt", row.names = FALSE)
write.table(sorted, "r-table-comma.csv", sep = ",")
write.table(cbind(sorted, note = ""), "r-tabs-empty-note.tsv", sep = "\t")
write.table(cbind(plain, note = NA), "r-tabs-unquoted.tsv", sep = "\t", na = "", quote = FALSE)
write.csv(cbind(sorted, payoffs = NA), "r-na.csv")
write.csv(read.csv("r-csv.csv"), "r-csv-twice.csv")
writeLines(capture.output(print(plain)), "r-printed.txt")
write.table(all[c(1, 1, 3), c("T", "mu")], "repeated-r.txt")
write.table(cbind(all[c(1, 1, 3), c("T", "mu")], note = ""), "repeated-r-empty-note.tsv", sep = "\t")
write.csv2(data.frame(T = c(1.125, 1.375), n = c(3, 4)), "decimals-r.csv", row.names = FALSE)
write.csv(data.frame("population size" = c(100, 200)), "dotted-r.csv", row.names = FALSE)
