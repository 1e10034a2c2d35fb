# Builds fit.c against an installed maxie, or with -DMAXIE_GIT=URL against one that it fetches.
cmake_minimum_required(VERSION 3.22)
project(maxie_example C)

if(MAXIE_GIT)
  include(FetchContent)
  FetchContent_Declare(maxie GIT_REPOSITORY ${MAXIE_GIT} GIT_TAG origin/HEAD)
  FetchContent_MakeAvailable(maxie)
else()
  find_package(maxie 0.1 REQUIRED)
endif()

add_executable(fit fit.c)
target_link_libraries(fit PRIVATE maxie::maxie)
