find_package(Python 3.10 REQUIRED COMPONENTS Interpreter Development.Module)
Python_add_library(_native MODULE WITH_SOABI native.c)
target_link_libraries(_native PRIVATE maxie maxie_flags)

if(SKBUILD)
  # A wheel cannot hold symbolic links, so the library goes in once, under its soname.
  set_target_properties(maxie PROPERTIES VERSION 0)
  set_target_properties(_native maxie_program PROPERTIES INSTALL_RPATH $ORIGIN)
  install(TARGETS _native maxie maxie_program LIBRARY DESTINATION maxie NAMELINK_SKIP RUNTIME DESTINATION maxie)
  if(TARGET maxie-cuda)
    install(TARGETS maxie-cuda DESTINATION maxie)
  endif()
  return()
endif()

# For the tests and benchmarks: an importable package that follows edits to the sources.
set(package ${PROJECT_BINARY_DIR}/python/maxie)
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package})
file(MAKE_DIRECTORY ${package})
file(GLOB modules CONFIGURE_DEPENDS maxie/*.py)
foreach(module ${modules} ${PROJECT_BINARY_DIR}/maxie)
  get_filename_component(name ${module} NAME)
  file(CREATE_LINK ${module} ${package}/${name} SYMBOLIC)
endforeach()
