# The library and its CUDA plug-in go beside the package's own shared object.
target <- file.path(R_PACKAGE_DIR, paste0("libs", R_ARCH))
dir.create(target, recursive = TRUE, showWarnings = FALSE)
stopifnot(file.copy(Sys.glob(c("*.so", "*.so.0", "symbols.rds")), target, overwrite = TRUE))
