/// Averages over a row's random effects. They enter its first linear predictor as one normal number with the variance zᵀΣz, so a
/// rule in one dimension serves any number of effects.
module internal RbmFunctional.Core.Marginal

open System
open RbmFunctional
open RbmFunctional.Engine

/// The covariates that the random effects multiply, in the model's own rows.
let designOf (spec: Spec) : Design =
    match spec.Capabilities.RandomDesign with
    | Some(_, design) -> design
    | None ->
        Checks.refuse
            "This model has not declared how its random effects enter its predictor, so it has no means, predictions or residuals. Write it as a regression, as in y ~ x + (1 | g)."

/// aᵀΣb for two lists of covariates for the effects.
let between (spec: Spec) (a: Expr[]) (b: Expr[]) : Expr =
    let lower = spec.Capabilities.RandomEffects.Value.Integral.Covariance

    Expr.Sum
        [
            for r in 0 .. a.Length - 1 do
                for c in 0 .. b.Length - 1 -> a[r] * b[c] * lower[Integral.Place(max r c, min r c)]
        ]

/// The same in each row of two designs.
let covariance (spec: Spec) (a: Design) (b: Design) : Expr =
    between spec (Array.init a.Width (fun k -> a[k])) (Array.init b.Width (fun k -> b[k]))

/// Nodes and their weights for the standard normal distribution.
type private Rule = (float * float)[]

let private hermite (count: int) : Rule =
    let rule = HermiteRule.WithNodes(1, count)
    Array.zip rule.Nodes[0] (Array.map exp rule.LogWeights)

/// Evenly spaced nodes. Where a large variance makes the function nearly a step, they need fewer than Hermite's rule does.
let private even (step: float) (reach: float) : Rule =
    [|
        for node in -reach .. step .. reach -> node, step * exp (-0.5 * node * node) / sqrt (2.0 * Math.PI)
    |]

/// For an expression that must hold at any θ. At a variance of 25 its error is below 10⁻⁶ under the usual links.
let private general: Lazy<Rule> = lazy (even 0.125 12.0)

let private ladder: Lazy<Rule> list =
    [
        for count in [ 7; 13; 25; 41 ] -> lazy (hermite count)
        yield lazy (even 0.25 10.0)
        yield general
        yield lazy (even 0.0625 14.0)
        yield lazy (even 0.03125 16.0)
    ]

/// The average of a function of the predictors. A linear and an exponential one have closed forms.
let private by (rule: Lazy<Rule>) (value: Expr[] -> Expr) (predictors: Expr[]) (variance: Expr) : Expr =
    let eta, central = predictors[0], value predictors

    if obj.ReferenceEquals(central, eta) then
        eta
    elif central.Op = Op.Exp && obj.ReferenceEquals(central.A, eta) then
        exp (eta + 0.5 * variance)
    else
        // The root has no derivative at zero, so a variance of zero never reaches it.
        let varies = variance .> 0.0

        let deviation =
            Expr.Where(varies, sqrt (Expr.Where(varies, variance, Expr.One)), Expr.Zero)

        rule.Value
        |> Array.map (fun (node, weight) -> weight * value (Array.updateAt 0 (eta + node * deviation) predictors))
        |> Expr.Sum

/// The average as an expression that holds at any θ.
let average (value: Expr[] -> Expr) (predictors: Expr[]) (variance: Expr) : Expr = by general value predictors variance

/// A rule is fine enough when the next changes no row's average by this share.
[<Literal>]
let private Settled = 1e-7

/// A row's average counts as at least this share of the largest, since it may pass through zero.
[<Literal>]
let private LeastShare = 1e-4

/// The average by each rule, from the coarsest to the finest.
let byEachRule: ((Expr[] -> Expr) -> Expr[] -> Expr -> Expr)[] =
    ladder |> List.map by |> List.toArray

let private agree (coarse: float[]) (fine: float[]) : bool =
    let larger (most: float) (each: float) =
        if Double.IsFinite each then max most (abs each) else most

    let least = LeastShare * Array.fold larger 0.0 fine
    Array.forall2 (fun (a: float) b -> a.Equals b || abs (a - b) <= Settled * max (abs b) least) coarse fine

/// The place of the coarsest rule that is accurate, given the rows' averages by the rule at any place.
let coarsest (valuesBy: int -> float[]) : int =
    let rec search (place: int) (coarse: float[]) =
        if place + 1 = byEachRule.Length then
            Checks.refuse
                "The average over the random effects does not settle. It may not exist, as under an inverse link whose predictor the effects can take to zero, or the effects vary too much."

        let fine = valuesBy (place + 1)
        if agree coarse fine then place else search (place + 1) fine

    search 0 (valuesBy 0)

/// The average by the coarsest rule that is accurate at a fit's estimate, near these predictors and this variance.
let near (fit: Fit) (value: Expr[] -> Expr) (predictors: Expr[]) (variance: Expr) : Func<Expr[], Expr, Expr> =
    let rows =
        Array.fold (fun sofar (each: Expr) -> Expr.CommonRows(sofar, each.Rows)) variance.Rows predictors

    let valuesBy (place: int) =
        RowValues.Of(byEachRule[place] value predictors variance, max 1 rows, Spec.layout fit.Model.Spec, fit.Extended)

    Func<Expr[], Expr, Expr>(byEachRule[coarsest valuesBy] value)
