# Completes lore's command lines in fish.
function __lore_complete
    set -l words (commandline -opc)
    set -l current (commandline -ct)
    set -l lines ($words[1] __complete $words[2..] "+$current" 2>/dev/null)
    string join \n -- $lines[2..]
    if test "$lines[1]" = files
        set -l flag (string match -r -- '^--[^=]*=' "$current")
        for path in (__fish_complete_path (string replace -r -- '^--[^=]*=' '' "$current"))
            printf '%s%s\n' "$flag" $path
        end
    end
end
complete -c lore -f -a '(__lore_complete)'
