# Completes lore's command lines in PowerShell, which offers files where nothing else fits.
Register-ArgumentCompleter -Native -CommandName lore, lore.exe -ScriptBlock {
    param($current, $ast, $cursor)
    $words = @($ast.CommandElements | Where-Object { $_.Extent.EndOffset -lt $cursor } | ForEach-Object {
        if ($_ -is [System.Management.Automation.Language.StringConstantExpressionAst]) { $_.Value } else { $_.Extent.Text }
    })
    $arguments = @('__complete') + @($words | Select-Object -Skip 1) + "+$current"
    & $words[0] $arguments 2>$null | Select-Object -Skip 1 | ForEach-Object {
        $word, $meaning = $_ -split "`t", 2
        if (-not $meaning) { $meaning = $word }
        $typed = $word
        if ($word -match '[^\w./=:-]') {
            $typed = "'" + [System.Management.Automation.Language.CodeGeneration]::EscapeSingleQuotedStringContent($word) + "'"
        }
        [System.Management.Automation.CompletionResult]::new($typed, $word, 'ParameterValue', $meaning)
    }
}
