namespace RbmFunctional

open System
open RbmFunctional.Core

/// A penalty's multiples of each kind of term.
[<NoEquality; NoComparison>]
type internal Terms =
    {
        BiasReducing: float
        Jeffreys: float
        /// Firth's adjustment where it is not a gradient: Σ x (xᵀ(XᵀWX)⁻¹x) w μ″/μ′.
        Skew: float
        Ridges: (float * string[]) list
        Objectives: Expr list
        Vectors: Expr[] list
    }

/// A term added to an objective, or to its equations. Penalties add, and scale by numbers.
[<Sealed>]
type Penalty internal (terms: Terms) =
    member internal _.Terms: Terms = terms

    /// Both penalties.
    static member (+)(a: Penalty, b: Penalty) : Penalty =
        Penalty
            {
                BiasReducing = a.Terms.BiasReducing + b.Terms.BiasReducing
                Jeffreys = a.Terms.Jeffreys + b.Terms.Jeffreys
                Skew = a.Terms.Skew + b.Terms.Skew
                Ridges = a.Terms.Ridges @ b.Terms.Ridges
                Objectives = a.Terms.Objectives @ b.Terms.Objectives
                Vectors = a.Terms.Vectors @ b.Terms.Vectors
            }

    /// A multiple of a penalty.
    static member (*)(factor: float, penalty: Penalty) : Penalty =
        if not (Double.IsFinite factor) then
            Checks.refuse $"A penalty cannot be multiplied by {Checks.number factor}."

        let terms = penalty.Terms

        let scaled (scale: 'T -> 'T) (list: 'T list) =
            if factor = 0.0 then [] else List.map scale list

        Penalty
            {
                BiasReducing = factor * terms.BiasReducing
                Jeffreys = factor * terms.Jeffreys
                Skew = factor * terms.Skew
                Ridges = terms.Ridges |> scaled (fun (size, names) -> factor * size, names)
                Objectives = terms.Objectives |> scaled (fun term -> factor * term)
                Vectors = terms.Vectors |> scaled (Array.map (fun term -> factor * term))
            }

    /// A multiple of a penalty.
    static member (*)(penalty: Penalty, factor: float) : Penalty = factor * penalty

module internal Terms =
    let none: Terms =
        {
            BiasReducing = 0.0
            Jeffreys = 0.0
            Skew = 0.0
            Ridges = []
            Objectives = []
            Vectors = []
        }

    /// Whether some term is a function of θ alone.
    let hasWritten (terms: Terms) : bool =
        not (terms.Ridges.IsEmpty && terms.Objectives.IsEmpty && terms.Vectors.IsEmpty)

    /// Whether some term is made from the model's derivatives.
    let hasAdjustment (terms: Terms) : bool =
        terms.BiasReducing <> 0.0 || terms.Jeffreys <> 0.0 || terms.Skew <> 0.0

namespace RbmFunctional.FSharp

open RbmFunctional
open RbmFunctional.Core

/// The penalties from which all others are made by adding and scaling.
[<RequireQualifiedAccess>]
module Penalty =
    /// No penalty.
    let none: Penalty = Penalty Terms.none

    /// −½ tr(j⁻¹e) for an objective; the adjustment A for equations.
    let biasReducing: Penalty = Penalty { Terms.none with BiasReducing = 1.0 }

    /// The log-determinant of the information: the expected one where the model declares it, else j.
    let jeffreys: Penalty = Penalty { Terms.none with Jeffreys = 1.0 }

    /// −½ Σθ² over the named parameters. With no names: all, apart from a regression's intercept and dispersion.
    let ridge (names: string seq) : Penalty =
        Penalty
            { Terms.none with
                Ridges = [ 1.0, Seq.toArray names ]
            }

    let private ofParameters (term: Expr) : Expr =
        Checks.ofParametersAlone "A penalty" term
        term

    /// An expression in the parameters, added once to the objective; its gradient is added to equations.
    let term (expression: Expr) : Penalty =
        Penalty
            { Terms.none with
                Objectives = [ ofParameters expression ]
            }

    /// One expression in the parameters for each equation, added once to its sum.
    let vector (expressions: Expr seq) : Penalty =
        Penalty
            { Terms.none with
                Vectors = [ expressions |> Seq.map ofParameters |> Seq.toArray ]
            }
