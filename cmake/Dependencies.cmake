find_package(OpenMP REQUIRED COMPONENTS C)
find_package(PkgConfig REQUIRED)
pkg_check_modules(MAXIE_LIBS REQUIRED IMPORTED_TARGET jansson>=2.14 zlib libzip expat libutf8proc)

# Debian's OpenMP build of OpenBLAS shares our threads; its pthreads build would compete with them.
find_library(MAXIE_OPENBLAS openblas PATH_SUFFIXES openblas-openmp REQUIRED)
find_path(MAXIE_OPENBLAS_INCLUDE openblas_config.h PATH_SUFFIXES openblas-openmp openblas REQUIRED)
find_path(MAXIE_LAPACK_INCLUDE lapack.h PATH_SUFFIXES openblas lapacke REQUIRED)
find_path(MAXIE_RANDOM123_INCLUDE Random123/philox.h REQUIRED)
find_path(MAXIE_FAST_FLOAT_INCLUDE fast_float/fast_float.h REQUIRED)
find_path(MAXIE_BOOST_INCLUDE boost/math/special_functions/beta.hpp REQUIRED)
# ReadStat has no pkg-config file in Debian.
find_path(MAXIE_READSTAT_INCLUDE readstat.h REQUIRED)
find_library(MAXIE_READSTAT readstat REQUIRED)

add_library(maxie_blas INTERFACE)
target_include_directories(maxie_blas SYSTEM INTERFACE ${MAXIE_OPENBLAS_INCLUDE} ${MAXIE_LAPACK_INCLUDE})
target_link_libraries(maxie_blas INTERFACE ${MAXIE_OPENBLAS})

add_library(maxie_dependencies INTERFACE)
target_include_directories(maxie_dependencies SYSTEM INTERFACE ${MAXIE_RANDOM123_INCLUDE} ${MAXIE_FAST_FLOAT_INCLUDE} ${MAXIE_BOOST_INCLUDE} ${MAXIE_READSTAT_INCLUDE})
target_link_libraries(maxie_dependencies INTERFACE maxie_blas OpenMP::OpenMP_C PkgConfig::MAXIE_LIBS ${MAXIE_READSTAT} ${CMAKE_DL_LIBS} m)
