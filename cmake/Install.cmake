# What cmake --install and CPack deliver. No path in it is absolute, so the prefix can be moved.
include(CMakePackageConfigHelpers)

file(RELATIVE_PATH bin_to_lib ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_FULL_LIBDIR})
foreach(program maxie_program maxie-mpi)
  if(TARGET ${program})
    set_target_properties(${program} PROPERTIES INSTALL_RPATH $ORIGIN/${bin_to_lib} INSTALL_RPATH_USE_LINK_PATH ON)
    install(TARGETS ${program})
  endif()
endforeach()
install(TARGETS maxie EXPORT maxie)
if(TARGET maxie-cuda)
  install(TARGETS maxie-cuda LIBRARY DESTINATION ${CMAKE_INSTALL_LIBDIR})
endif()
install(DIRECTORY include/maxie TYPE INCLUDE)
install(FILES LICENSE TYPE DOC)

add_custom_command(OUTPUT maxie.1 DEPENDS maxie_program cmake/ManPage.cmake
  COMMAND ${CMAKE_COMMAND} -DPROGRAM=$<TARGET_FILE:maxie_program> -DVERSION=${PROJECT_VERSION}
          -P ${PROJECT_SOURCE_DIR}/cmake/ManPage.cmake)
add_custom_target(man_page ALL DEPENDS maxie.1)
install(FILES ${PROJECT_BINARY_DIR}/maxie.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)

set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/maxie)
install(EXPORT maxie NAMESPACE maxie:: FILE maxie-config.cmake DESTINATION ${package_dir})
write_basic_package_version_file(maxie-config-version.cmake COMPATIBILITY AnyNewerVersion)
install(FILES ${PROJECT_BINARY_DIR}/maxie-config-version.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH lib_to_include ${CMAKE_INSTALL_FULL_LIBDIR} ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(cmake/maxie.pc.in maxie.pc @ONLY)
install(FILES ${PROJECT_BINARY_DIR}/maxie.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)

set(CPACK_GENERATOR DEB TGZ)
set(CPACK_PACKAGE_CONTACT "The maxie authors")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION science)
# Listed by hand: a scan of the binaries would make everyone install CUDA and MPI.
set(CPACK_DEBIAN_PACKAGE_DEPENDS "libopenblas0-openmp, libgomp1, libstdc++6, libjansson4 (>= 2.14), zlib1g, libzip4 | libzip4t64 | libzip5, libexpat1, libreadstat1 | libreadstat1t64, libutf8proc2 | libutf8proc3")
set(CPACK_DEBIAN_PACKAGE_SUGGESTS openmpi-bin)
include(CPack)
