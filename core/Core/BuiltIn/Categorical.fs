/// Families for a response of several categories.
module internal RbmFunctional.Core.Categorical

open System
open System.Collections.Generic
open RbmFunctional
open RbmFunctional.FSharp

let private isCategory (row: FamilyRow) (place: int) : Condition = row.Response .= float place

/// In each row, the value that belongs to its category.
let private own (row: FamilyRow) (values: Expr seq) : Expr =
    values
    |> Seq.mapi (fun place value -> Expr.Where(isCategory row place, value, Expr.Zero))
    |> Expr.Sum

/// The share of each category, which is kept above zero for a sample that lacks one.
let private shares (count: int) (responses: float[]) : float[] =
    let counts = Array.create count 0.5

    for y in responses do
        counts[int y] <- counts[int y] + 1.0

    counts
    |> Array.map (fun each -> each / (float responses.Length + 0.5 * float count))

/// The log-odds of each level against the first are linear.
let multinomial (levels: IReadOnlyList<string>) : Family =
    /// The log-odds of every other category against the row's own.
    let rivals (row: FamilyRow) =
        let logOdds = Expr.Zero :: List.init (levels.Count - 1) row.Predictor
        let chosen = own row logOdds
        logOdds |> List.map (fun other -> other - chosen)

    let logDensity (row: FamilyRow) =
        -Expr.Log1p(
            rivals row
            |> List.mapi (fun place odds -> Expr.Where(isCategory row place, Expr.Zero, exp odds))
            |> Expr.Sum
        )

    let start (responses: float[]) =
        let all = shares levels.Count responses
        all[1..] |> Array.map (fun share -> log (share / all[0]))

    let residuals (row: FamilyRow) =
        let chance = exp (logDensity row)
        struct (chance, 1.0 - chance, chance * (1.0 - chance))

    Family
        .Create("multinomial", [ for level in Seq.tail levels -> struct (level, Link.logit) ], logDensity)
        .WithSharedTerms()
        .AsCanonical()
        .WithStart(start)
        .WithMargins(fun row -> rivals row |> Seq.map (fun odds -> struct (odds, Expr.Constant -1.0)))
        .WithResiduals(residuals)
    |> Seq.foldBack (fun place (family: Family) -> family.WithRatios("odds", place)) (Seq.init (levels.Count - 1) id)

/// P(Y ≤ k) = F(τₖ − η).
let ordinal (link: Link) (levels: IReadOnlyList<string>) : Family =
    if link.Apply 0.0 <> -infinity || link.Apply 1.0 <> infinity then
        Checks.refuse
            $"An ordinal response needs a link onto (0, 1), such as logit, probit or cloglog; {link.Name} is none."

    let last = levels.Count - 1

    /// τ − η at the thresholds below and above the row's category, and zero where there is none.
    let ends (row: FamilyRow) =
        let gaps = List.init last (fun k -> row.Parameter k - row.Predictor 0)
        own row (Expr.Zero :: gaps), own row gaps

    /// log P(Y ≥ y) and log P(Y > y), whose difference stays accurate in both tails.
    let tails (row: FamilyRow) =
        let below, above = ends row
        Expr.Where(isCategory row 0, Expr.Zero, link.LogComplement below), link.LogComplement above

    let logDensity (row: FamilyRow) =
        let from, beyond = tails row

        from
        + Expr.Where(isCategory row last, Expr.Zero, log (-Expr.Expm1(beyond - from)))

    let start (responses: float[]) =
        let cumulative = shares levels.Count responses |> Array.scan (+) 0.0
        Array.append [| 0.0 |] (Array.map link.Apply cumulative[1..last])

    let margins (row: FamilyRow) : struct (Expr * Expr) seq =
        let below, above = ends row
        [ struct (below, Expr.Constant -1.0); struct (above, Expr.One) ]

    // Li and Shepherd's residual, P(Y < y) − P(Y > y).
    let residuals (row: FamilyRow) =
        let from, beyond = tails row

        let cumulative =
            Expr.Zero
            :: List.init last (fun k -> link.Mean(row.Parameter k - row.Predictor 0))
            @ [ Expr.One ]

        let cubes = cumulative |> List.pairwise |> List.sumBy (fun (a, b) -> pown (b - a) 3)

        struct (exp (logDensity row),
                1.0 - exp from - Expr.Where(isCategory row last, Expr.Zero, exp beyond),
                (1.0 - cubes) / 3.0)

    let withThreshold (family: Family) (below: string, above: string) =
        family.WithParameter($"{below}|{above}", -infinity, (fun _ _ -> 0.0), Nullable())

    // Only the logit gives a named ratio: that of the odds of a higher category.
    let family =
        if obj.ReferenceEquals(link, Link.logit) then
            Family.Create("ordinal", link, logDensity).WithRatios "odds"
        else
            Family.Create("ordinal", link, logDensity)

    (Seq.pairwise levels |> Seq.fold withThreshold family)
        .WithoutIntercept()
        .WithStart(start)
        .WithMargins(margins)
        .WithResiduals(residuals)
