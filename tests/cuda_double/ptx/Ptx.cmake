# libmaxie-cuda-ptx.so: the plug-in on the test double, running what nvcc makes of the kernels.
find_program(MAXIE_TRANSLATOR_PYTHON python3 HINTS /usr/bin)
if(NOT TARGET maxie-cuda OR NOT MAXIE_CUDA_HEADERS OR NOT MAXIE_TRANSLATOR_PYTHON)
  add_test(NAME ptx COMMAND ${CMAKE_COMMAND} -E echo "Skipped: running the PTX needs nvcc and Python")
  set_tests_properties(ptx PROPERTIES SKIP_REGULAR_EXPRESSION Skipped)
  return()
endif()

set(ptx_dir ${CMAKE_CURRENT_LIST_DIR})
set(ptx_includes ${PROJECT_SOURCE_DIR}/include ${PROJECT_SOURCE_DIR}/src ${PROJECT_SOURCE_DIR}/src/host)
list(TRANSFORM ptx_includes PREPEND -I)
if(NOT MAXIE_RANDOM123_INCLUDE IN_LIST CMAKE_CUDA_IMPLICIT_INCLUDE_DIRECTORIES)
  list(APPEND ptx_includes -Xcompiler=-idirafter,${MAXIE_RANDOM123_INCLUDE})
endif()

function(translate_ptx source name)
  set(stem ${CMAKE_CURRENT_BINARY_DIR}/${name})
  add_custom_command(OUTPUT ${stem}.ptx DEPENDS ${source} DEPFILE ${stem}.d
    COMMAND ${CMAKE_CUDA_COMPILER} -ptx -arch=compute_80 -std=c++17 ${MAXIE_NVCC_ARITHMETIC} ${ptx_includes}
            -MD -MF ${stem}.d ${source} -o ${stem}.ptx)
  add_custom_command(OUTPUT ${stem}.cpp DEPENDS ${stem}.ptx ${ptx_dir}/translate.py
    COMMAND ${MAXIE_TRANSLATOR_PYTHON} ${ptx_dir}/translate.py ${stem}.ptx ${stem}.cpp)
  # More optimisation would cost the build more than it saves the tests.
  set_source_files_properties(${stem}.cpp PROPERTIES COMPILE_OPTIONS "-O1;-w")
endfunction()

add_library(ptx_executor OBJECT ${ptx_dir}/executor.cpp)
target_link_libraries(ptx_executor PUBLIC cuda_double)

translate_ptx(${PROJECT_SOURCE_DIR}/src/device/kernels.cu translated_kernels)
add_library(maxie-cuda-ptx MODULE ${device_sources} ${ptx_dir}/plugin_kernels.cpp translated_kernels.cpp)
target_compile_definitions(maxie-cuda-ptx PRIVATE MX_BACKEND_NAME="cuda-simulated")
target_link_libraries(maxie-cuda-ptx PRIVATE cuda_double ptx_executor)
target_link_options(maxie-cuda-ptx PRIVATE LINKER:--no-undefined LINKER:-Bsymbolic)

translate_ptx(${ptx_dir}/mistakes.cu translated_mistakes)
add_executable(ptx_tests ${ptx_dir}/bites.cpp translated_mistakes.cpp)
target_link_libraries(ptx_tests PRIVATE cuda_double ptx_executor PkgConfig::CUNIT)
add_test(NAME ptx COMMAND ptx_tests)

foreach(suite operations kernels sweep_kernels)
  add_test(NAME ${suite}.ptx COMMAND library_tests ${suite} cuda $<TARGET_FILE:maxie-cuda-ptx>)
endforeach()
add_test(NAME selftest.ptx COMMAND maxie_program selftest --device cuda)
set_tests_properties(selftest.ptx PROPERTIES ENVIRONMENT MAXIE_CUDA_PLUGIN=$<TARGET_FILE:maxie-cuda-ptx>)
