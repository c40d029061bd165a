namespace RbmFunctional

open System

/// A link's functions. The logarithms are stated apart because they stay accurate where the mean rounds to 0 or 1.
[<NoEquality; NoComparison>]
type internal LinkParts =
    {
        Name: string
        Apply: float -> float
        Mean: Expr -> Expr
        LogMean: Expr -> Expr
        LogComplement: Expr -> Expr
        /// Whether 1 − μ(η) = μ(−η).
        IsSymmetric: bool
    }

/// The link between a regression's mean and its linear predictor.
[<Sealed>]
type Link internal (parts: LinkParts) =
    let far (direction: float) =
        lazy (parts.Mean(Expr.Constant(direction * 1e9))).Value

    let low, high = far -1.0, far 1.0

    member internal _.Parts: LinkParts = parts

    /// Whether the mean falls to zero, and only reaches it, as the predictor falls without end.
    member internal _.VanishesBelow: bool =
        parts.Apply 0.0 = -infinity && low.Value >= 0.0 && low.Value < 1e-6

    member internal _.SaturatesAbove: bool =
        parts.Apply 1.0 = infinity && high.Value <= 1.0 && high.Value > 1.0 - 1e-6

    /// The link's name.
    member _.Name: string = parts.Name

    /// The link's name.
    override _.ToString() : string = parts.Name

namespace RbmFunctional.FSharp

open System
open RbmFunctional
open RbmFunctional.Engine

/// The usual links, and a way to make others.
[<RequireQualifiedAccess>]
module Link =
    let private parts (name: string) (apply: float -> float) (mean: Expr -> Expr) : LinkParts =
        {
            Name = name
            Apply = apply
            Mean = mean
            LogMean = mean >> Expr.Log
            LogComplement = (fun eta -> Expr.Log1p(-mean eta))
            IsSymmetric = false
        }

    let private symmetric (name: string) (apply: float -> float) (mean: Expr -> Expr) (logMean: Expr -> Expr) : Link =
        Link
            { parts name apply mean with
                LogMean = logMean
                LogComplement = (fun eta -> logMean -eta)
                IsSymmetric = true
            }

    /// A link from its function, which only finds starting values and limits, and its inverse.
    let create (name: string) (link: float -> float) (inverse: Expr -> Expr) : Link = Link(parts name link inverse)

    let private logLogistic (eta: Expr) : Expr = -Expr.Softplus(-eta)

    /// log(μ / (1 − μ)).
    let logit: Link =
        symmetric "logit" (fun mu -> Math.Log(mu / (1.0 - mu))) Expr.Logistic logLogistic

    /// Φ⁻¹(μ).
    let probit: Link =
        symmetric
            "probit"
            (fun mu -> MathNet.Numerics.Distributions.Normal.InvCDF(0.0, 1.0, mu))
            Expr.NormalCdf
            Expr.NormalLogCdf

    /// log(−log(1 − μ)).
    let cloglog: Link =
        let link (mu: float) = Math.Log(-Math.Log(1.0 - mu))
        let mean (eta: Expr) = -Expr.Expm1(-Expr.Exp eta)

        // log(1 − exp(−t)) is log t plus a series, whose derivatives do not cancel when t is small.
        let logMean (eta: Expr) =
            let t = Expr.Exp eta
            let s = t * t

            let series =
                eta - 0.5 * t
                + s
                  * (1.0 / 24.0
                     + s
                       * (-1.0 / 2880.0 + s * (1.0 / 181440.0 + s * (-1.0 / 9676800.0 + s / 479001600.0))))

            Expr.Where(Expr.op_LessThan (eta, Expr.Constant -2.0), series, Expr.Log1p(-Expr.Exp(-t)))

        Link
            { parts "cloglog" link mean with
                LogMean = logMean
                LogComplement = fun eta -> -Expr.Exp eta
            }

    /// tan(π (μ − ½)).
    let cauchit: Link =
        let mean (eta: Expr) =
            Expr.Where(
                Expr.op_LessThan (eta, Expr.Constant -1.0),
                Expr.Atan(-1.0 / eta) / Math.PI,
                0.5 + Expr.Atan eta / Math.PI
            )

        symmetric
            "cauchit"
            (fun mu ->
                if mu = 0.0 || mu = 1.0 then
                    (mu - 0.5) * infinity
                else
                    Math.Tan(Math.PI * (mu - 0.5)))
            mean
            (mean >> Expr.Log)

    /// log μ.
    let log: Link =
        Link
            { parts "log" Math.Log Expr.Exp with
                LogMean = id
                LogComplement = fun eta -> Expr.Log(-Expr.Expm1 eta)
            }

    /// μ.
    let identity: Link = create "identity" id id

    /// 1 / μ.
    let inverse: Link = create "inverse" (fun mu -> 1.0 / mu) (fun eta -> 1.0 / eta)

    /// 1 / μ².
    let inverseSquare: Link =
        create "inverse-square" (fun mu -> 1.0 / (mu * mu)) (fun eta -> 1.0 / Expr.Sqrt eta)

    /// √μ.
    let sqrt: Link =
        Link
            { parts "sqrt" Math.Sqrt (fun eta -> eta * eta) with
                LogMean = fun eta -> 2.0 * Expr.Log eta
            }
