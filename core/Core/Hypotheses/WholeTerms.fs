namespace RbmFunctional.Core

open System
open System.Text.RegularExpressions
open RbmFunctional
open RbmFunctional.Engine

/// The coefficients that one term of a formula makes, such as those of a factor's levels or of a spline.
[<NoEquality; NoComparison>]
type internal WholeTerm =
    {
        /// The prefix of its part of a stack, with the dot; or empty.
        Part: string
        /// The prefix of its linear predictor, such as "zero."; or empty.
        Predictor: string
        /// The term as the formula has it.
        Label: string
        Elements: Element[]
    }

    member this.Name: string = this.Part + this.Predictor + this.Label

/// Tests that all the coefficients of a term are zero.
module internal WholeTerms =
    /// The model and, if it is a stack, its parts. Only they still know their linear predictors.
    let rec private parts (spec: Spec) : Spec list =
        match spec.Capabilities.Start with
        | Start.Stages stages -> spec :: List.collect parts [ for stage in stages -> stage.Model ]
        | _ -> [ spec ]

    /// The design of each parameter that multiplies one. A declared predictor's comes before any other.
    let private designsOf (spec: Spec) : Map<int64, Design> =
        (Meaning.designs spec, parts spec |> Seq.collect _.Capabilities.Predictors)
        ||> Seq.fold (fun known predictor -> known.Add(predictor.Coefficients.Order, predictor.Design))

    /// The terms of each parameter. One that multiplies no design has a term for each element.
    let private byParameter (spec: Spec) : WholeTerm list =
        let designs = designsOf spec

        let ofParameter (parameter: Parameter) =
            let columns, labels =
                match designs.TryFind parameter.Order with
                | Some design -> design.NameList, design.TermList
                | None -> parameter.Names, parameter.Names

            let prefix (name: string) (column: string) =
                if name.EndsWith(column, StringComparison.Ordinal) then
                    Some name[.. name.Length - column.Length - 1]
                else
                    None

            let predictor = Seq.map2 prefix parameter.Names columns |> Seq.tryPick id
            let part = Contributions.prefixOf spec.Contributions parameter

            [
                for label, own in
                    Element.ofParameters [| parameter |]
                    |> Array.groupBy (_.Index >> Array.get labels) do
                    {
                        Part = part |> Option.fold (fun _ name -> name + ".") ""
                        Predictor = defaultArg predictor ""
                        Label = label
                        Elements = own
                    }
            ]

        List.collect ofParameter (List.ofArray spec.Parameters)

    /// The same, but where the categories of a response each have a predictor, a term is one across them all.
    let private acrossCategories (spec: Spec) : WholeTerm list =
        let first =
            Map
                [
                    for part in parts spec do
                        for predictor in Meaning.ofCategories part do
                            predictor.Coefficients.Order, part.Capabilities.Predictors[0].Coefficients.Order
                ]

        let key (term: WholeTerm) =
            let order = term.Elements[0].Parameter.Order
            defaultArg (first.TryFind order) order, term.Label

        [
            for _, same in List.groupBy key (byParameter spec) do
                { same.Head with
                    Predictor = (if same.Length > 1 then "" else same.Head.Predictor)
                    Elements = same |> Seq.collect _.Elements |> Seq.toArray
                }
        ]

    /// The terms of a table of tests: no intercept, dispersion, first stage or variance of random effects.
    let listed (spec: Spec) : WholeTerm list =
        let isListed (term: WholeTerm) =
            term.Label <> "(Intercept)"
            && not (Capabilities.isAncillary spec.Capabilities term.Elements[0].Parameter)
            && not (spec.Capabilities.Covariances |> List.exists (Array.contains term.Elements[0]))

        List.filter isListed (acrossCategories spec)

    /// A name without the spaces and backticks in which two spellings of it may differ.
    let private bare (name: string) : string = Regex.Replace(name, @"[\s`]", "")

    /// The variables of an interaction, in no order.
    let private variables (label: string) : Set<string> = Set((bare label).Split ':')

    /// The term of this name. Its part's prefix may be left out where that is clear, and an interaction may be in any order.
    let tryFind (name: string) (spec: Spec) : WholeTerm option =
        let all = acrossCategories spec @ byParameter spec |> List.distinctBy _.Elements

        let follows (prefix: string) (term: WholeTerm) =
            (bare name).StartsWith(bare prefix, StringComparison.Ordinal)
            && variables (bare name).[(bare prefix).Length ..] = variables term.Label

        [
            all |> List.filter (fun term -> term.Name = name)
            all |> List.filter (fun term -> follows (term.Part + term.Predictor) term)
            all |> List.filter (fun term -> follows term.Predictor term)
        ]
        |> List.tryFind (List.isEmpty >> not)
        |> Option.map (function
            | [ only ] -> only
            | several ->
                Checks.refuse
                    $"'{name}' could be any of the terms {Checks.quoted [| for term in several -> term.Name |]}. Write the prefix of its part before it.")

    /// A sentence that names the terms, for a message about a name that is none.
    let choices (spec: Spec) : string =
        match listed spec with
        | [] -> ""
        | terms -> $"The model's terms are {Checks.quoted [| for term in terms -> term.Name |]}."

    let find (name: string) (spec: Spec) : WholeTerm =
        tryFind name spec
        |> Option.defaultWith (fun () -> Checks.refuse ($"The model has no term '{name}'. {choices spec}".TrimEnd()))

    let private isAliased (fit: Fit) : Element -> bool =
        Spec.placeIn fit.Model.Spec >> Compiled.isAliased fit.Compiled

    /// The coefficients of a term that are estimated. Aliased ones are no hypotheses, and add no degrees of freedom.
    let hypotheses (fit: Fit) (term: WholeTerm) : Expr[] =
        match term.Elements |> Array.filter (isAliased fit >> not) with
        | [||] -> Checks.refuse $"All of '{term.Name}' was dropped as aliased, so nothing can be inferred about it."
        | kept -> Array.map Element.value kept

    /// The aliased columns that may be combinations of a term's own. They follow it in its design, and the design without
    /// it does not account for them. A column that a model has already replaced by the number zero cannot be judged.
    let private mayRepeat (fit: Fit) (term: WholeTerm) : Element[] =
        let first = term.Elements[0]

        let rest = Element.ofParameters [| first.Parameter |] |> Array.except term.Elements

        let suspects =
            rest
            |> Array.filter (fun each -> each.Index > first.Index && isAliased fit each)

        match suspects, (designsOf fit.Model.Spec).TryFind first.Parameter.Order with
        | [||], _
        | _, None -> suspects
        | _, Some design ->
            let columns = rest |> Array.map (_.Index >> Array.get design.Columns)

            let kept =
                Design([||], columns, design.Rows).Conditioning.Kept
                |> Array.map (Array.get rest)

            suspects
            |> Array.filter (fun each -> Array.contains each kept || isNull design.Columns[each.Index].Values)

    /// Where a test of some terms asks something else than whether the model needs them. `zeros` are all its hypotheses.
    let cautions (fit: Fit) (tested: WholeTerm seq) (zeros: Expr[]) : string[] =
        let taken =
            [|
                yield! tested |> Seq.collect _.Elements
                yield!
                    zeros
                    |> Array.filter (fun zero -> zero.Op = Op.Element)
                    |> Array.map Element.ofExpr
            |]

        let beside (term: WholeTerm) =
            let own = term.Elements |> Array.map _.Parameter

            let isLeft (element: Element) =
                Array.contains element.Parameter own && not (Array.contains element taken)

            listed fit.Model.Spec |> List.filter (_.Elements >> Array.exists isLeft)

        let names (terms: WholeTerm list) =
            Warnings.listed [| for term in terms -> term.Name |]

        [|
            for term in tested do
                let wider, others =
                    beside term
                    |> List.partition (fun other -> Set.isProperSubset (variables term.Label) (variables other.Label))

                let repeating = mayRepeat fit term

                let overlapping =
                    others
                    |> List.filter (_.Elements >> Array.exists (fun each -> Array.contains each repeating))

                if not wider.IsEmpty then
                    $"'{term.Name}' is part of {names wider}, so its test is only of its effect where the other variables there are zero or at their first levels. To test for any effect, test these terms together."

                if not overlapping.IsEmpty then
                    $"The test of '{term.Name}' holds the aliased columns of {names overlapping} at zero. If they are combinations of its own, the test depends on the order of the terms."
        |]

    /// Each warning that is not common to all the tests begins with the terms that give it.
    let private attributed (tests: (WholeTerm * HypothesisTest) list) : HypothesisTest list =
        let label (text: string) =
            match
                [
                    for term, test in tests do
                        if Seq.contains text test.Warnings then
                            term.Name
                ]
            with
            | names when names.Length = tests.Length -> text
            | names -> $"""({String.Join(", ", names)}) {text}"""

        [
            for _, test in tests -> test.WithWarnings [| for text in test.Warnings -> label text |]
        ]

    /// A test of each term. One that cannot be made has no statistic and says why, unless none can be made.
    let testEach (test: Expr[] -> HypothesisTest) (fit: Fit) : HypothesisTest[] =
        let attempt (term: WholeTerm) =
            try
                term, Ok(test (hypotheses fit term))
            with :? InputException as error ->
                term, Error error.Message

        let results = List.map attempt (listed fit.Model.Spec)

        let kind =
            match List.tryPick (snd >> Result.toOption) results, results with
            | Some made, _ -> made.Title
            | None, (_, Error reason) :: _ -> Checks.refuse reason
            | None, _ -> Checks.refuse "The model has no terms to test."

        let finished (term: WholeTerm, result: Result<HypothesisTest, string>) =
            let title = $"{kind} of the term {term.Name}"

            match result with
            | Ok made -> term, made.WithTitle title
            | Error reason ->
                let count = (Array.filter (isAliased fit >> not) term.Elements).Length
                term, HypothesisTest(title, nan, count, infinity, nan, [| $"No test could be made. {reason}" |])

        let withCautions (term: WholeTerm, _) (made: HypothesisTest) =
            made.WithWarnings(Array.append (Seq.toArray made.Warnings) (cautions fit [ term ] [||]))

        List.map2 withCautions results (attributed (List.map finished results))
        |> List.toArray
