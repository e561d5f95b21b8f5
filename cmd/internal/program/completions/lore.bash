# Completes lore's command lines in Bash.
_lore() {
    # Bash also splits words at "=", ":" and "@", so join those again.
    local line=${COMP_LINE:0:COMP_POINT} words=() word i
    for ((i = 0; i <= COMP_CWORD; i++)); do
        word=${COMP_WORDS[i]}
        if ((i == 0)) || [[ $line == [[:space:]]* ]]; then
            words+=("")
        fi
        line=${line#"${line%%[![:space:]]*}"}
        ((i == COMP_CWORD)) && word=$line
        words[${#words[@]}-1]+=$word
        line=${line#"$word"}
    done
    local last=$((${#words[@]} - 1)) kind candidate
    local current=${words[last]}
    local kept=${current%"$2"}
    COMPREPLY=()
    {
        read -r kind
        while IFS=$'\t' read -r candidate _; do
            printf -v candidate %q "${candidate#"$kept"}"
            COMPREPLY+=("$candidate")
        done
    } < <("${1/#\~/$HOME}" __complete "${words[@]:1:last-1}" "+$current" 2>/dev/null)
    if [[ $kind == files ]]; then
        if ((${#COMPREPLY[@]} == 0)); then
            compopt -o default 2>/dev/null
        else
            compopt -o filenames 2>/dev/null
            while IFS= read -r candidate; do
                COMPREPLY+=("$candidate")
            done < <(compgen -f -- "$2")
        fi
    fi
    return 0
}
complete -F _lore lore
