cmake_minimum_required(VERSION 3.21)
project(platoon_mpc)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES builtin_interfaces std_msgs)

# ROS 2's wheels on PyPI name include folders of the machine that built them, and CMake stops on
# a folder that does not exist. In a normal installation this changes nothing.
get_property(imported_targets DIRECTORY PROPERTY IMPORTED_TARGETS)
foreach(target IN LISTS imported_targets)
  get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  set(kept "")
  foreach(folder IN LISTS folders)
    if(EXISTS "${folder}" OR NOT folder MATCHES "^/")
      list(APPEND kept "${folder}")
    endif()
  endforeach()
  set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "${kept}")
endforeach()

# CMake refuses to export a folder inside the source tree, which is where scripts/run puts numpy.
get_property(own_targets DIRECTORY PROPERTY BUILDSYSTEM_TARGETS)
foreach(target IN LISTS own_targets)
  get_property(folders TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES)
  list(TRANSFORM folders REPLACE "^(/.*/numpy/.*)$" "$<BUILD_INTERFACE:\\1>")
  set_property(TARGET ${target} PROPERTY INTERFACE_INCLUDE_DIRECTORIES "${folders}")
endforeach()

# Reading the headers once a library halves the build. Jazzy's and Kilted's code is known to allow it.
if(rosidl_default_generators_VERSION MATCHES "^1\\.[67]\\.")
  list(FILTER own_targets INCLUDE REGEX "__rosidl_typesupport_(fastrtps_|introspection_)?c(pp)?$")
  set_target_properties(${own_targets} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
endif()

# The message generator owns the Python package of this name and its empty __init__.py, so
# ament_python_install_package would clash with it.
ament_get_python_install_dir(python_dir)
file(GLOB layers CONFIGURE_DEPENDS platoon_mpc/*/__init__.py)
foreach(layer IN LISTS layers)
  get_filename_component(layer "${layer}" DIRECTORY)
  install(DIRECTORY "${layer}" DESTINATION "${python_dir}/${PROJECT_NAME}"
    PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)
endforeach()
install(FILES platoon_mpc/__main__.py platoon_mpc/api.py DESTINATION "${python_dir}/${PROJECT_NAME}")

# Each executable is one small script that runs the node of its own name.
file(GLOB_RECURSE node_sources CONFIGURE_DEPENDS platoon_mpc/nodes/*.py)
foreach(source IN LISTS node_sources)
  file(STRINGS "${source}" is_node REGEX "^NODE = ")
  if(is_node)
    get_filename_component(role "${source}" NAME_WE)
    install(PROGRAMS resource/node DESTINATION lib/${PROJECT_NAME} RENAME ${role})
  endif()
endforeach()
install(PROGRAMS resource/node DESTINATION lib/${PROJECT_NAME} RENAME group)
install(PROGRAMS resource/platoon-mpc DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME} PATTERN "__pycache__" EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
