/// Ready-made estimators that are not regressions of a family.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Classic

open System
open RbmFunctional
open RbmFunctional.Core
open RbmFunctional.Engine

let private column (what: string) (values: float seq) : float[] =
    let copy = Seq.toArray values
    Checks.finite what Checks.rowName copy
    copy

/// The ratio of two means, called `ratio`.
let ratio (numerator: float seq) (denominator: float seq) : Model =
    let y, x =
        Expr.Shared(column "The numerator" numerator), Expr.Shared(column "The denominator" denominator)

    Model(
        Combinators.equations [| Equation.Of(y - Parameter.Scalar "ratio" * x) |]
        |> Spec.titled "ratio of means"
    )

/// An autoregression by least squares, with parameters `ar1`, `ar2` and so on, and the default windows.
let autoregression (order: int) (intercept: bool) (series: float seq) : Model =
    let observed = column "The series" series
    Checks.atLeast "The order" 1 order

    if order >= Limits.Parameters then
        Checks.refuse $"The order is {order}; the limit is {Limits.Parameters - 1}."

    let names =
        [|
            for lag in (if intercept then 0 else 1) .. order -> if lag = 0 then "(Intercept)" else $"ar{lag}"
        |]

    let beta, first = Parameter.Vector names, (if intercept then 1 else 0)

    let rec build (values: float[]) : Spec =
        Checks.atLeast "The length of the series" (2 * order + 3) values.Length
        let rows = values.Length - order

        let lags =
            [|
                for lag in 1 - first .. order ->
                    if lag = 0 then
                        Column(null, 1.0)
                    else
                        Column(Array.sub values (order - lag) rows, 0.0)
            |]

        let residual =
            Expr.Shared(Array.sub values order rows) - beta.Dot(Design(names, lags, rows))

        let spec =
            Combinators.objective (-Expr.Pow(residual, 2.0)) |> Spec.withAncillary [||]

        let fromResiduals (theta: float[]) (random: Random) =
            let residuals = Regression.at spec theta residual
            let mean, made = Array.average residuals, Array.copy values

            for t in order .. made.Length - 1 do
                made[t] <- residuals[random.Next rows] - mean + (if intercept then theta[0] else 0.0)

                for lag in 1..order do
                    made[t] <- made[t] + theta[first + lag - 1] * made[t - lag]

            build made

        { spec with
            Kernel = Kernel.Windows 0
            Series =
                Some
                    {
                        Length = values.Length
                        Reorder = (fun places -> build (Spec.pick places values))
                        FromResiduals = fromResiduals
                    }
        }

    Model(build observed |> Spec.titled $"AR({order}) by least squares")

/// Instrumental variables. A regressor is exogenous if an instrument has its name. With more instruments than
/// regressors this is two-stage least squares, and the first stages' coefficients follow those of the regressors.
let instrumentalVariables (regressors: Design) (instruments: Design) (response: float seq) : Model =
    let y, beta =
        Expr.Shared(column "The response" response), Glm.coefficients regressors

    let residual = y - beta.Dot regressors

    let exogenous, endogenous =
        Array.init regressors.Width id
        |> Array.partition (fun k -> Array.contains regressors.NameList[k] instruments.NameList)

    if instruments.Width < regressors.Width then
        Checks.refuse
            $"There are {instruments.Width} instruments for {regressors.Width} regressors; each regressor needs one. List the exogenous regressors among the instruments."

    let titled (spec: Spec) =
        Model(
            spec
            |> Spec.withAncillary (Array.except [ beta ] spec.Parameters)
            |> Spec.titled "instrumental variables"
        )

    if instruments.Width = regressors.Width then
        titled (Combinators.equations [| Equation.Along(residual, instruments) |])
    else
        // Stacking the first stages lets the adjustment account for their being estimated.
        let projections =
            endogenous
            |> Array.map (fun k ->
                Parameter
                    .Vector(
                        instruments.NameList
                        |> Array.map (fun name -> $"{regressors.NameList[k]}~{name}")
                    )
                    .Dot
                    instruments)

        let stages =
            Array.map2
                (fun k (fitted: Expr) -> Equation.Along(regressors[k] - fitted, instruments))
                endogenous
                projections

        let own =
            Design(
                Array.map (Array.get regressors.NameList) exogenous,
                exogenous |> Array.map (Array.get regressors.Columns),
                regressors.Rows
            )

        let second =
            Array.append
                (if exogenous.Length > 0 then
                     [| Equation.Along(residual, own) |]
                 else
                     [||])
                (projections |> Array.map (fun fitted -> Equation.Of(fitted * residual)))

        let parts =
            if stages.Length = 0 then
                [| second |]
            else
                [| stages; second |]

        titled (Combinators.stack (Array.map Combinators.equations parts))
