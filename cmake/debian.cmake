# The Debian package that scripts/package makes: the component `runtime`, and a service around it.
set(debian ${PROJECT_SOURCE_DIR}/packaging/debian)

# These have fixed places in the system, so `cmake --install` leaves them out.
set(only_in_package COMPONENT service EXCLUDE_FROM_ALL)
install(FILES ${debian}/penstock.yaml DESTINATION /etc/penstock ${only_in_package})
install(FILES ${debian}/penstock.service DESTINATION /lib/systemd/system ${only_in_package})
install(FILES ${debian}/sysusers.conf RENAME penstock.conf DESTINATION /usr/lib/sysusers.d
    ${only_in_package})

set(CPACK_GENERATOR DEB)
set(CPACK_INSTALL_CMAKE_PROJECTS
    ${PROJECT_BINARY_DIR} penstock runtime /
    ${PROJECT_BINARY_DIR} penstock service /)
set(CPACK_STRIP_FILES ON)
set(CPACK_VERBATIM_VARIABLES ON)
set(CPACK_PACKAGE_DESCRIPTION_SUMMARY "keeps search indexes and databases in step with sources")
set(CPACK_PACKAGE_DESCRIPTION_FILE ${debian}/description)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION database)
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
# Beside the libraries: the authorities for HTTPS, what `extract` reads PDF with, the service's
# `kill`, and what makes its user.
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS
    ca-certificates poppler-data poppler-utils procps "systemd | systemd-standalone-sysusers")
# Debian requires a contact. Unless the builder names one, it is the machine's own administrator.
set(CPACK_PACKAGE_CONTACT "Local build <root@localhost>")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA
    ${debian}/conffiles ${debian}/postinst ${debian}/postrm ${debian}/prerm)
set(CPACK_DEBIAN_PACKAGE_CONTROL_STRICT_PERMISSION ON)
include(CPack)
