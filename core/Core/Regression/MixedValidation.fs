/// Refuses random effects that a regression's family or data cannot support.
module internal RbmFunctional.Core.MixedValidation

open System
open RbmFunctional

/// Whether the response is normal around its linear predictor, with one dispersion or none.
let isLinear (family: FamilyParts) (data: Data) : bool =
    let probe = Expr.Column [| 0.0 |]

    family.IsNormal
    && family.Extras.Length <= 1
    && data.Further.IsEmpty
    && obj.ReferenceEquals((snd family.Predictors[0]).Mean probe, probe)

let private checkFamily (family: FamilyParts) (data: Data) : unit =
    let link = snd family.Predictors[0]

    let staysInRange =
        match family.Shape with
        | _ when family.Categories.IsSome -> true
        | VarianceFunction.Constant -> true
        | VarianceFunction.Binary -> link.VanishesBelow && link.SaturatesAbove
        | _ -> link.VanishesBelow

    if family.LogDensity.IsNone then
        Checks.refuse
            $"Random effects need a likelihood, and the {family.Name} family has none. Use a family with a distribution, or GEE."
    elif family.SharesTerms then
        Checks.refuse
            $"The {family.Name} family does not take random effects, since each of its linear predictors would need its own. Cluster on the groups instead."
    elif data.Effects.IsSome then
        Checks.refuse "Fixed effects do not go with random effects. Make their key a factor among the terms."
    elif not staysInRange then
        let better =
            if family.Shape = VarianceFunction.Binary then
                "logit"
            else
                "log"

        Checks.refuse
            $"A normal effect can take any value, and under the {link.Name} link some values give no valid {family.Name} mean. With random effects, use a link such as {better}."

/// Refuses data in which the variance between groups is not identified, or has no finite estimate.
let private checkGroups (family: FamilyParts) (data: Data) (terms: RandomTerms) : unit =
    let y, rows = data.Response, data.Response.Length

    let isAllOrNone =
        family.Shape = VarianceFunction.Binary && Array.forall Validation.isZeroOrOne y

    let hasTrials =
        data.AreTrials
        && data.Weights |> Option.exists (Array.exists (fun m -> m > 1.0))

    let isConstantWithin () =
        let last = Array.zeroCreate<float> terms.Count
        terms.Groups |> Array.iteri (fun i group -> last[group] <- y[i])
        Array.forall2 (fun group value -> last[group] = value) terms.Groups y

    let hasIntercept =
        Seq.init terms.Design.Names.Count (fun k -> terms.Design[k].ToArray rows)
        |> Seq.exists (fun column -> column |> Array.forall ((=) column[0]))

    let isDegenerate () =
        hasIntercept && isConstantWithin () && Array.exists ((<>) y[0]) y

    if terms.Count = 1 then
        Checks.refuse
            $"All rows are in one group of '{terms.Name}', so the data say nothing of the variance between groups."
    elif
        terms.Count = rows
        && (family.Extras.Length > 0 || (isAllOrNone && not hasTrials))
    then
        Checks.refuse
            $"Every group of '{terms.Name}' has one row, so the variance between groups is not identified: a {family.Name} response cannot tell it from the variation between rows. Leave out the random effects."
    elif (isAllOrNone || family.Categories.IsSome) && isDegenerate () then
        Checks.refuse
            $"{data.ResponseName} is constant within every group of '{terms.Name}', so the variance between groups has no finite estimate. Analyse one row for each group."
    elif
        family.Extras |> Array.exists _.AtExactFit.IsSome
        && data.Offset.IsNone
        && isDegenerate ()
    then
        Checks.refuse
            $"{data.ResponseName} is constant within every group of '{terms.Name}', so no variance is left within groups and the likelihood has no maximum. Analyse one row for each group."

/// A design spans a column if it leaves less than this share of its squared length.
[<Literal>]
let private Spanned = 1e-16

/// Refuses an effect that the terms already give to every group. One irregular choice of the groups' effects shows that.
let private checkTerms (family: FamilyParts) (data: Data) (terms: RandomTerms) : unit =
    let design =
        if family.HasIntercept then
            data.Design
        else
            data.Design.WithIntercept()

    if design.Names.Count >= terms.Count then
        let rows, beta = terms.Groups.Length, Parameter.Vector("b", design.Names.Count)

        let effects =
            Frozen.column (terms.Groups |> Array.map (fun group -> sin (pown (float group + 1.0) 2)))

        let squares (column: Expr) =
            Array.sum ((column * column).ToArray rows)

        for k in 0 .. terms.Design.Names.Count - 1 do
            let target = terms.Design[k] * effects
            let nearest = LinearPredictor(beta, design).Nearest(target, Expr.One)

            if
                squares (target - Expr.Sum(nearest |> Array.mapi (fun c b -> b * design[c]))) < Spanned * squares target
            then
                Checks.refuse
                    $"The terms already give each group of '{terms.Name}' its own '{terms.Design.Names[k]}', so the variance of that random effect is not identified. Leave out one or the other."

let validate (family: FamilyParts) (data: Data) (terms: RandomTerms) : unit =
    let rows = data.Response.Length
    Checks.rowCount "The group key" rows terms.Groups.Length
    Checks.rowCount "The design of the random effects" rows terms.Design.RowCount
    Checks.atLeast "The number of random effects" 1 terms.Design.Names.Count

    for weights in Option.toList data.Weights do
        weights
        |> Checks.each data.WeightName data.Describe "with random effects, remove the rows of weight zero" (fun _ w ->
            w > 0.0)

    checkFamily family data
    checkGroups family data terms
    checkTerms family data terms

/// The family and the data of a normal response whose variances are known: they become weights, and φ is one.
let withKnownVariances (family: FamilyParts) (data: Data) (variances: float[]) : FamilyParts * Data =
    let rows = data.Response.Length
    Checks.rowCount "The sampling variance" rows variances.Length

    variances
    |> Checks.each "The sampling variance" data.Describe "it must be a number above zero" (fun _ v ->
        v > 0.0 && Double.IsFinite v)

    if not (isLinear family data) then
        Checks.refuse
            "Known variances are for the gaussian family with the identity link and no formula for its dispersion."

    if data.Weights.IsSome then
        Checks.refuse "Known variances give the rows their weights, so they do not go with other weights."

    let draw (own: Func<Random, float[], float, float>) =
        Func<_, _, _, _>(fun random values weight -> own.Invoke(random, Array.append values [| 1.0 |], weight))

    let eachRow () =
        RandomTerms.create "study" (seq { 1..rows }) (Design.FromExpressions(rows, struct ("(Intercept)", Expr.One)))

    { family with
        Extras = [||]
        LogDensity =
            family.LogDensity
            |> Option.map (fun own row -> own (row.WithParameters [| Expr.One |]))
        Draw = Option.map draw family.Draw
        Outcomes = None
    },
    { data with
        Weights = Some(variances |> Array.map (fun v -> 1.0 / v))
        Random = Some(Option.defaultWith eachRow data.Random)
    }
