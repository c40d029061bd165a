/// How the rows of a regression vary around their groups' random effects.
module internal RbmFunctional.Core.WithinGroups

open System
open RbmFunctional
open RbmFunctional.FSharp

/// Higgins and Thompson's typical sampling variance: the residual degrees of freedom over Σ w(1 − h), for leverages h.
let private typicalVariance (design: Design) (weights: float[]) : float =
    let rows = weights.Length

    let columns =
        Array.init design.Names.Count (fun k -> design[k].ToArray rows |> Array.map2 (fun w x -> sqrt w * x) weights)

    let q, r = LinearMixed.factors (Array.zeroCreate rows) 1 columns

    let rank =
        r
        |> Seq.indexed
        |> Seq.filter (fun (k, column) -> column.[k].[0] <> 0.0)
        |> Seq.length

    let explained =
        q |> Array.sumBy (Array.map2 (fun w x -> w * x * x) weights >> Array.sum)

    float (rows - rank) / (Array.sum weights - explained)

/// The variance of the distribution whose function is a link's inverse.
let private ofLink (link: string) : float option =
    match link with
    | "logit" -> Some(Math.PI * Math.PI / 3.0)
    | "probit" -> Some 1.0
    | "cloglog" -> Some(Math.PI * Math.PI / 6.0)
    | _ -> None

/// The variance of a row around its predictor, with the name of the share that the groups have. None for a family that is no
/// predictor plus an error, and where that error's variance differs from row to row.
let private variance (regression: Regression) : (string * Expr) option =
    let family, data = regression.Family, regression.Mean.Data
    let share = "share between groups"

    let latent (scale: Expr) (link: string) =
        ofLink link |> Option.map (fun unit -> $"latent {share}", unit * scale * scale)

    match family.Name, regression.Extras with
    | _, [||] when MixedValidation.isLinear family data ->
        Some("I²", Expr.Constant(typicalVariance data.Design (Regression.weights regression)))
    | _, [| Some phi |] when MixedValidation.isLinear family data && data.Weights.IsNone -> Some(share, phi[0])
    | ("binomial" | "ordinal"), _ -> latent Expr.One regression.Mean.Link.Name
    | ("tobit" | "lognormal"), [| Some scale |] -> latent scale[0] "probit"
    | "loglogistic", [| Some scale |] -> latent scale[0] "logit"
    | "weibull", [| Some scale |] -> latent scale[0] "cloglog"
    | _ -> None

/// The family's own residuals, given θ and then what the effects add to each row.
let private residuals
    (regression: Regression)
    (model: Model)
    (declared: Func<FamilyRow, struct (Expr * Expr * Expr)>)
    (extended: float[])
    =
    let size, rows = extended.Length - model.RowCount, model.RowCount

    let row =
        (Regression.rowAtTheta regression model extended[.. size - 1]).Shifted(Expr.Column extended[size..])

    let struct (fitted, residual, spread) = declared.Invoke row
    let pearson = residual * sqrt (Expr.Column(Regression.weights regression) / spread)
    fitted.ToArray rows, residual.ToArray rows, pearson.ToArray rows

/// Declares the variance within groups and the residuals, where the family has them.
let declare (regression: Regression) (model: Model) : Model =
    model
    |> Option.foldBack (fun (share, within) -> Capability.withVarianceWithin share within) (variance regression)
    |> Option.foldBack (residuals regression model >> Capability.withResiduals) (LateEntry.residuals regression)
