# What the compilers add to a signature says nothing to a reader.
attributeRules:
  - exclude:
      uidRegex: ^(Microsoft\.FSharp\.Core|System\.Text\.Json\.Serialization|System\.Runtime\.CompilerServices)\.
apiRules:
  - exclude:
      uidRegex: ^System\.Object\.
