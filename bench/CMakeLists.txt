add_library(maxie-bench MODULE timed.c)
target_link_libraries(maxie-bench PRIVATE maxie maxie_flags maxie_blas)
