/// The penalties from which all others are made by adding and scaling.
[<RequireQualifiedAccess>]
module RbmFunctional.FSharp.Penalty

open RbmFunctional
open RbmFunctional.Core

/// No penalty.
let none: Penalty = Penalty Terms.none

/// −½ tr(j⁻¹e) for an objective; the adjustment A for equations.
let biasReducing: Penalty = Penalty(Terms.ofTerm Penalties.biasReducing)

/// The log-determinant of the information: the expected one where the model declares it, else j.
let jeffreys: Penalty = Penalty(Terms.ofTerm Penalties.jeffreys)

/// −½ Σθ² over the named parameters. With no names: all, apart from a regression's intercept and dispersion.
let ridge (names: string seq) : Penalty =
    Penalty
        { Terms.none with
            Ridges = [ 1.0, Seq.toArray names ]
        }

let private ofParameters (term: Expr) : Expr =
    Condition.RefuseBranches()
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

/// A penalty made from the quantities of the method at θ: a vector that joins the equations and, if that is a gradient,
/// the value that joins the objective.
let create (name: string) (value: (Evaluation -> float) option) (gradient: Evaluation -> float seq) : Penalty =
    let at (q: Quantities) : Increment =
        let evaluation = Evaluating.forPenalty q
        let vector = Seq.toArray (gradient evaluation)

        if vector.Length <> q.Theta.Length then
            Checks.refuse
                $"The penalty '{name}' gave {vector.Length} values where the model has {q.Theta.Length} equations."

        {
            Value = defaultArg (value |> Option.map (fun read -> read evaluation)) 0.0
            Gradient = Gradient.known vector
        }

    Penalty(
        Terms.ofTerm
            {
                Name = name
                At = at
                IsGradient = value.IsSome
                ReducesBias = false
                Restrains = value.IsSome
                UsesInformation = false
                UsesOutcomes = false
                NeedsTheta = true
            }
    )
