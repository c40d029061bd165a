namespace RbmFunctional

open System
open System.Collections.Generic
open System.Text.Json.Serialization
open RbmFunctional.Core
open RbmFunctional.Core.Stored
open RbmFunctional.Engine
open RbmFunctional.Reports

/// The random effects of each group given its rows, at one θ.
[<NoEquality; NoComparison>]
type internal Conditional =
    {
        Groups: Partition
        Modes: float[][]
        /// The inverse of the curvature at each mode.
        Covariances: Dense[]
    }

module internal Conditional =
    /// What the groups are called; empty if the model does not say.
    let grouping (spec: Spec) : string =
        spec.Capabilities.RandomDesign |> Option.fold (fun _ -> fst) ""

    /// What each effect is called: the name within that of its variance, as in var(name), or else its number.
    let names (spec: Spec) : string[] =
        let integral = spec.Capabilities.RandomEffects.Value.Integral

        Array.init integral.Dimension (fun k ->
            let variance = integral.Covariance[Integral.Place(k, k)]

            let name =
                if variance.Op = Op.Element then
                    (Spec.names spec)[Spec.placeIn spec (Element.ofExpr variance)]
                else
                    ""

            if name.StartsWith("var(", StringComparison.Ordinal) && name.EndsWith ')' then
                name["var(".Length .. name.Length - 2]
            else
                $"effect {k + 1}")

    let keys (groups: Partition) : string[] =
        Array.init
            groups.Count
            (if isNull groups.KeyOf then
                 (+) 1 >> string
             else
                 groups.KeyOf.Invoke)

    /// An effect whose variance is zero is exactly zero, although the search for modes gives it a tiny variance.
    let at (spec: Spec) (theta: float[]) : Conditional =
        let piece, layout = spec.Capabilities.RandomEffects.Value, Spec.layout spec
        let groups, size = piece.Integral.Groups, piece.Integral.Dimension
        let found = Modes(Lowering.Of(piece, layout, true).Integral, theta)

        let varies =
            Array.init size (fun k ->
                RowValues.Of(piece.Integral.Covariance[Integral.Place(k, k)], 1, layout, theta)[0] > 0.0)

        let modes, covariances =
            Array.init groups.Count (fun group ->
                let struct (mode, covariance) = found.Of group

                mode |> Array.mapi (fun k value -> if varies[k] then value else 0.0),
                Dense.Of(size, size, fun r c -> if varies[r] && varies[c] then covariance[r, c] else 0.0))
            |> Array.unzip

        {
            Groups = groups
            Modes = modes
            Covariances = covariances
        }

    /// For each group, the derivatives of its mode in θ, with a row for each effect. A mode solves u = Σ g(u) for the gradient g of
    /// its rows' objective. That form needs no inverse of Σ, so it holds where Σ is singular.
    let slopes (spec: Spec) (theta: float[]) (found: Conditional) : Dense[] =
        let piece, layout = spec.Capabilities.RandomEffects.Value, Spec.layout spec
        let groups, size = found.Groups, piece.Integral.Dimension

        let objective (u: Expr[]) =
            piece.Rewritten(fun node -> if node.Op = Op.Latent then u[int node.Value] else node).Objective

        let along (k: int) (formula: Expr[] -> Expr) (u: Expr[]) =
            Expr.Derivative((fun value -> formula (Array.updateAt k value u)), u[k])

        let image (r: int) (u: Expr[]) =
            Array.init size (fun c ->
                piece.Integral.Covariance[Integral.Place(max r c, min r c)]
                * along c objective u)
            |> Expr.Sum

        let modes =
            Array.init size (fun k -> Expr.Shared(groups.Spread(found.Modes |> Array.map (fun mode -> mode[k]))))

        let inTheta =
            Array.init size (fun r ->
                let struct (_, gradient) =
                    RowValues.WithGradient(image r modes, piece.Rows, layout, theta)

                gradient |> Array.map (fun column -> groups.Sum column.Values))

        let inEffects =
            Array2D.init size size (fun r c ->
                groups.Sum(RowValues.Of(along c (image r) modes, piece.Rows, layout, theta)))

        Array.init groups.Count (fun group ->
            let system =
                Dense.Identity(size).Plus(-1.0, Dense.Of(size, size, fun r c -> inEffects.[r, c].[group]))

            match Factor.Lu system with
            | null -> Dense.Of(size, layout.Size, fun _ _ -> nan)
            | factor -> factor.Inverse().Times(Dense.Of(size, layout.Size, fun r k -> inTheta.[r].[k].[group])))

/// Each group's predicted random effects: their most likely values given the group's rows, at the fit's estimate.
[<Sealed; JsonConverter(typeof<ResultJsonConverter>)>]
type GroupEffects internal (spec: Spec, found: Conditional, level: float) =
    inherit Reportable()

    let names, keys = Conditional.names spec, Conditional.keys found.Groups

    let deviation (k: int) (group: int) = sqrt found.Covariances.[group].[k, k]

    let byKey (effect: string) (value: int -> int -> float) =
        match Array.IndexOf(names, effect) with
        | -1 -> Checks.refuse $"There is no random effect '{effect}'; there are {Checks.quoted names}."
        | k -> keys |> Array.mapi (fun group key -> key, value k group) |> readOnlyDict

    /// The names of the effects that each group has.
    member _.Names: IReadOnlyList<string> = Array.AsReadOnly names

    /// The named effect, by the groups' keys.
    member _.Item
        with get (effect: string): IReadOnlyDictionary<string, float> =
            byKey effect (fun k group -> found.Modes.[group].[k])

    /// Its standard deviation given each group's rows, which takes the parameters as known.
    member _.StdDeviations(effect: string) : IReadOnlyDictionary<string, float> = byKey effect deviation

    interface IResult with
        member _.Fields =
            let reach = Tails.quantile level infinity

            let line (k: int) (group: int) (key: string) =
                let mode, spread = found.Modes.[group].[k], deviation k group

                row
                    [
                        "effect" => names[k]
                        "group" => key
                        "estimate" => Checks.optional mode
                        "stdDeviation" => Checks.optional spread
                        "lower" => Checks.optional (mode - reach * spread)
                        "upper" => Checks.optional (mode + reach * spread)
                    ]

            result
                ResultKind.GroupEffects
                [
                    "grouping" => Conditional.grouping spec
                    "level" => level
                    "rows"
                    => Array.concat (Array.init names.Length (fun k -> Array.mapi (line k) keys))
                ]
