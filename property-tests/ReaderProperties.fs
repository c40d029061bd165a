/// Whatever text they are given, the readers succeed or raise our own error.
module RbmFunctional.PropertyTests.ReaderProperties

open System.IO
open System.Text
open FsCheck.FSharp
open RbmFunctional
open RbmFunctional.PropertyTests.Generators

let private table =
    Table.Read(new MemoryStream(Encoding.UTF8.GetBytes "y,x,g,z z\n1,2,a,0\n0,3,b,1\n1,5,a,NA\n0,1,c,4\n1,4,b,2\n"))

let private soup (tokens: string list) =
    gen {
        let! length = Gen.choose (0, 14)

        let! parts =
            Gen.listOfLength
                length
                (Gen.frequency
                    [
                        40, Gen.elements tokens
                        1, Gen.choose (0, 0xFFFF) |> Gen.map (char >> string)
                    ])

        return String.concat "" parts
    }

/// Mostly well formed, since pure noise rarely gets past the parser.
let rec private expressions depth =
    let atom =
        Gen.elements
            [
                "x"
                "y"
                "g"
                "a"
                "`z z`"
                "."
                "0"
                "1"
                "2.5"
                "1e400"
                "\"a\""
                "pi"
                "TRUE"
            ]

    if depth = 0 then
        atom
    else
        let below = expressions (depth - 1)

        let operators =
            Gen.elements [ "+"; "+"; "-"; "*"; ":"; "/"; "^"; "=="; "<"; "&"; ","; "="; "~" ]

        let calls =
            Gen.elements
                [
                    ""
                    "-"
                    "!"
                    "I"
                    "log"
                    "factor"
                    "offset"
                    "cbind"
                    "relevel"
                    "pnorm"
                    "ifelse"
                    "pmax"
                ]

        Gen.frequency
            [
                3, atom
                4, Gen.map3 (fun a operator b -> a + operator + b) below operators below
                3, Gen.map2 (fun name inner -> $"{name}({inner})") calls below
                1, soup [ "x"; "("; ")"; "`"; "\""; " "; "e"; "1"; "."; "^"; "-"; "," ]
            ]

let private survives (read: unit -> Model) =
    try
        (FSharp.Model.fit Method.Implicit (read ())).ToString().Length > 0
    with :? InputException as error ->
        error.Message.Length > 0

[<Seeded(MaxTest = 3000)>]
let formulas () =
    Prop.forAll
        (Arb.fromGen (Gen.zip (Gen.oneof [ Gen.constant "y"; expressions 2 ]) (expressions 3)))
        (fun (left, right) ->
            survives (fun () ->
                Models.Regression($"{left} ~ {right}", table, FSharp.Family.binomial FSharp.Link.logit)))

[<Seeded(MaxTest = 3000)>]
let ``written expressions`` () =
    Prop.forAll (Arb.fromGen (expressions 3)) (fun text ->
        survives (fun () -> Models.Objective($"{text} - (a - x)^2", table, [ struct ("a", 0.5) ])))

[<Seeded(MaxTest = 4000)>]
let tables () =
    let cells =
        soup
            [
                "1"
                "2,5"
                "1.000"
                "x"
                "y"
                ","
                ","
                ";"
                "\t"
                " "
                "\n"
                "\n"
                "\r"
                "\""
                "NA"
                "-"
                "e"
                "\uFEFF"
                "sep="
            ]

    let starts =
        Gen.elements [ ""; "y,x\n"; "y;x\n1;2\n"; "y,x\n1,2\n2,2\n4,"; "PK\u0003\u0004" ]

    let encodings =
        Gen.elements [ Encoding.UTF8; Encoding.UTF8; Encoding.Latin1; Encoding.Unicode ]

    Prop.forAll (Arb.fromGen (Gen.zip3 starts cells encodings)) (fun (start, text, encoding) ->
        survives (fun () ->
            Models.Regression(
                "y ~ .",
                Table.Read(new MemoryStream(encoding.GetBytes(start + text))),
                FSharp.Family.gaussian FSharp.Link.identity
            )))
