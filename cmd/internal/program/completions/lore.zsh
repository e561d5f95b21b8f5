#compdef lore
# Completes lore's command lines in Zsh.
_lore() {
    local -a lines candidates
    local line result=1
    lines=("${(@f)$(${(Q)~words[1]} __complete "${(@Q)words[2,CURRENT-1]}" "+${(Q)PREFIX}" 2>/dev/null)}")
    for line in "${(@)lines[2,-1]}"; do
        candidates+=("${${line%%$'\t'*}//:/\\:}${${line#*$'\t'}:+:${line#*$'\t'}}")
    done
    _describe lore candidates && result=0
    if [[ $lines[1] == files ]]; then
        compset -P '--[^=]#='
        _files && result=0
    fi
    return result
}
if [[ $funcstack[1] == _lore ]]; then
    _lore "$@"
else
    compdef _lore lore
fi
