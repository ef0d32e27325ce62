# gstat's part in peers.py. Arguments: the folder of the case, and the number of repeats.
suppressMessages(library(gstat))
arguments <- commandArgs(trailingOnly = TRUE)
numbers <- function(name, columns) {
  path <- file.path(arguments[1], name)
  as.data.frame(matrix(readBin(path, "double", file.size(path) / 8), ncol = columns, byrow = TRUE))
}
points <- setNames(numbers("points", 3), c("x", "y", "z"))
cells <- setNames(numbers("cells", 2), c("x", "y"))
v <- numbers("variogram", 4)
sp::coordinates(points) <- ~ x + y
sp::coordinates(cells) <- ~ x + y
model <- vgm(v$V1, "Exp", v$V2, v$V3)
for (attempt in seq_len(as.integer(arguments[2]))) {
  took <- system.time(found <- krige(z ~ 1, points, cells, model, nmax = v$V4, debug.level = 0))
  cat(took[["user.self"]] + took[["sys.self"]], "\n")
}
writeBin(c(found$var1.pred, found$var1.var), file.path(arguments[1], "gstat"))
