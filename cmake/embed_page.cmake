# Writes OUTPUT, which defines what dispatcher/server/web/assets.h declares: from body.html and style.css in FOLDER, the
# modules SCRIPTS, the chart LIBRARY, and the description OPENAPI.

set(source "#include \"leeway/dispatcher/server/web/assets.h\"\n\nnamespace leeway::web {\n")

function(embed name text)
    # A browser would end the element there, or hash other bytes.
    string(REPLACE "\r" "" text "${text}")
    if(NOT name STREQUAL "page_body" AND text MATCHES "</[Ss][Cc][Rr][Ii][Pp][Tt]|</[Ss][Tt][Yy][Ll][Ee]|<!--")
        message(FATAL_ERROR "${name} cannot be inlined: it has '${CMAKE_MATCH_0}' in it")
    endif()
    string(SHA256 hash "${text}")
    string(REGEX REPLACE ".." [[\\x\0]] bytes ${hash})
    set(source "${source}const Asset ${name}{R\"asset(${text})asset\", {\"${bytes}\", 32}};\n" PARENT_SCOPE)
endfunction()

# The modules become one, so their top-level names must differ.
set(script "")
foreach(path IN LISTS SCRIPTS)
    file(READ ${path} module)
    string(REGEX REPLACE "\nimport [^;]*;" "" module "\n${module}")
    string(REPLACE "\nexport " "\n" module "${module}")
    string(APPEND script "${module}")
endforeach()
embed(page_script "${script}")

file(READ ${FOLDER}/body.html body)
embed(page_body "${body}")
file(READ ${FOLDER}/style.css style)
embed(page_style "${style}")
file(READ ${LIBRARY} library)
string(REGEX REPLACE "//# sourceMappingURL=[^\n]*" "" library "${library}")
embed(chart_library "${library}")
file(READ ${OPENAPI} description)
embed(openapi_file "${description}")

file(WRITE ${OUTPUT} "${source}}  // namespace leeway::web\n")
