# Writes OUTPUT, which defines what cli/commands/examples.h declares, from the FILES under FOLDER.

set(entries "")
foreach(path IN LISTS FILES)
    file(READ ${FOLDER}/${path} text)
    string(APPEND entries "        {\"${path}\", R\"example(${text})example\"},\n")
endforeach()
file(WRITE ${OUTPUT} "#include \"leeway/cli/commands/examples.h\"

std::vector<leeway::cli::ExampleFile> leeway::cli::example_files() {
    return {
${entries}    };
}
")
