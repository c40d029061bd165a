namespace RbmFunctional.Core

open RbmFunctional
open RbmFunctional.Engine

/// A matrix over θ and the eliminated coordinates, which is applied and never formed. Beside its block for θ it holds
/// multiples of what those coordinates add to j⁻¹ and to the sandwich.
[<NoEquality; NoComparison>]
type internal Form =
    {
        Block: Dense
        OfInverse: float
        OfSandwich: float
    }

    member this.Scale(factor: float) : Form =
        {
            Block = this.Block.Scale factor
            OfInverse = factor * this.OfInverse
            OfSandwich = factor * this.OfSandwich
        }

    member this.Plus(other: Form) : Form =
        {
            Block = this.Block.Plus(1.0, other.Block)
            OfInverse = this.OfInverse + other.OfInverse
            OfSandwich = this.OfSandwich + other.OfSandwich
        }

/// A vector that takes a pass over the rows to compute. Such vectors add and scale before they are computed, so that
/// one pass serves every term of a penalty.
[<NoEquality; NoComparison>]
type internal Gradient =
    {
        /// M in −Σᵢ (∇ψᵢᵣ)ᵀ M ψ̄ᵢ.
        Slopes: Form option
        /// M in −½ tr(M Σᵢ ∇∇ᵀψᵢᵣ).
        Curvatures: Form option
        /// The multiple of ∇ log det i, for the expected information i = XᵀWX.
        LogDetInformation: float
        /// The multiple of Σ x (xᵀi⁻¹x) w μ″/μ′.
        Skew: float
        /// A part that is already known.
        Vector: float[] option
    }

module internal Gradient =
    let zero: Gradient =
        {
            Slopes = None
            Curvatures = None
            LogDetInformation = 0.0
            Skew = 0.0
            Vector = None
        }

    let known (vector: float[]) : Gradient = { zero with Vector = Some vector }

    let add (a: Gradient) (b: Gradient) : Gradient =
        let both (add: 'T -> 'T -> 'T) (x: 'T option) (y: 'T option) =
            Option.map2 add x y |> Option.orElse x |> Option.orElse y

        {
            Slopes = both (fun (x: Form) y -> x.Plus y) a.Slopes b.Slopes
            Curvatures = both (fun (x: Form) y -> x.Plus y) a.Curvatures b.Curvatures
            LogDetInformation = a.LogDetInformation + b.LogDetInformation
            Skew = a.Skew + b.Skew
            Vector = both (Array.map2 (+)) a.Vector b.Vector
        }

    let scale (factor: float) (gradient: Gradient) : Gradient =
        if factor = 1.0 then
            gradient
        else
            {
                Slopes = gradient.Slopes |> Option.map _.Scale(factor)
                Curvatures = gradient.Curvatures |> Option.map _.Scale(factor)
                LogDetInformation = factor * gradient.LogDetInformation
                Skew = factor * gradient.Skew
                Vector = gradient.Vector |> Option.map (Array.map ((*) factor))
            }

/// The quantities of the method at one θ.
[<NoEquality; NoComparison>]
type internal Quantities =
    {
        Theta: float[]
        /// The objective, Σψ and j = −Σ ∂ψ/∂θᵀ.
        Sums: Sums
        HasObjective: bool
        /// e = Σ ψ ψ̄ᵀ. Like all that is lazy here, it may take passes over the rows.
        E: Lazy<Dense>
        JInverse: Form
        /// What was eliminated from the matrix of which that is the inverse.
        Levels: Elimination
        /// j⁻¹ e j⁻ᵀ.
        Sandwich: Lazy<Form>
        /// tr(j⁻¹e).
        Trace: Lazy<float>
        LogDetJ: Lazy<float>
        /// log det i, where the model has an expected information that is not j.
        LogDetInformation: Lazy<float> option
        Compute: Gradient -> float[]
        /// −Σₜ (∇ψₜ)ᵀ j⁻¹ Σₗ T/(T − l) ψₜ₋ₗ, over the lags l within each unit of T rows.
        LaggedSlopes: Lazy<float[]>
        /// The same on the rows expanded over their possible responses, where j and e are both the expected information.
        Expected: Quantities option
    }

    member this.V: Form = this.Sandwich.Value

/// What a term adds to the objective, and to the equations.
[<NoEquality; NoComparison>]
type internal Increment = { Value: float; Gradient: Gradient }

/// A term of a penalty that is made from the model's derivatives.
[<ReferenceEquality>]
type internal Term =
    {
        Name: string
        At: Quantities -> Increment
        /// Whether its vector is the gradient of its value.
        IsGradient: bool
        /// Whether it is there to remove bias, so that a subset of the parameters confines it.
        ReducesBias: bool
        /// Whether it may keep an estimate finite under separation.
        Restrains: bool
        /// Whether it needs the expected information, where the model has one, and then not j.
        UsesInformation: bool
        /// Whether it reads the quantities of the expanded rows.
        UsesOutcomes: bool
        /// Whether it must be given θ itself, and not the coordinates in which the covariates are well conditioned.
        NeedsTheta: bool
    }

/// A penalty's terms: multiples of those made from the model, and those written in the parameters.
[<NoEquality; NoComparison>]
type internal Terms =
    {
        Adjustments: (float * Term) list
        /// By the names of their parameters, until the penalty is given to a model.
        Ridges: (float * string[]) list
        Objectives: Expr list
        Vectors: Expr[] list
    }

module internal Terms =
    let none: Terms =
        {
            Adjustments = []
            Ridges = []
            Objectives = []
            Vectors = []
        }

    let ofTerm (term: Term) : Terms =
        { none with
            Adjustments = [ 1.0, term ]
        }

    let multipleOf (term: Term) (terms: Terms) : float =
        terms.Adjustments
        |> List.sumBy (fun (multiple, other) -> if other = term then multiple else 0.0)

    let add (a: Terms) (b: Terms) : Terms =
        {
            Adjustments =
                a.Adjustments @ b.Adjustments
                |> List.map snd
                |> List.distinct
                |> List.map (fun term -> multipleOf term a + multipleOf term b, term)
                |> List.filter (fun (multiple, _) -> multiple <> 0.0)
            Ridges = a.Ridges @ b.Ridges
            Objectives = a.Objectives @ b.Objectives
            Vectors = a.Vectors @ b.Vectors
        }

    let scale (factor: float) (terms: Terms) : Terms =
        if factor = 0.0 then
            none
        else
            {
                Adjustments = terms.Adjustments |> List.map (fun (multiple, term) -> factor * multiple, term)
                Ridges = terms.Ridges |> List.map (fun (size, names) -> factor * size, names)
                Objectives = terms.Objectives |> List.map (fun term -> factor * term)
                Vectors = terms.Vectors |> List.map (Array.map (fun term -> factor * term))
            }

    /// Whether some term is an expression in θ.
    let hasWritten (terms: Terms) : bool =
        not (terms.Objectives.IsEmpty && terms.Vectors.IsEmpty)

    let hasAdjustment (terms: Terms) : bool = not terms.Adjustments.IsEmpty

    let any (holds: Term -> bool) (terms: Terms) : bool =
        terms.Adjustments |> List.exists (snd >> holds)

namespace RbmFunctional

open System
open RbmFunctional.Core

/// A term added to an objective, or to its equations. Penalties add, and scale by numbers.
[<Sealed>]
type Penalty internal (terms: Terms) =
    member internal _.Terms: Terms = terms

    /// Both penalties.
    static member (+)(a: Penalty, b: Penalty) : Penalty = Penalty(Terms.add a.Terms b.Terms)

    /// A multiple of a penalty.
    static member (*)(factor: float, penalty: Penalty) : Penalty =
        if not (Double.IsFinite factor) then
            Checks.refuse $"A penalty cannot be multiplied by {Checks.number factor}."

        Penalty(Terms.scale factor penalty.Terms)

    /// A multiple of a penalty.
    static member (*)(penalty: Penalty, factor: float) : Penalty = factor * penalty

    /// Its terms.
    override _.ToString() : string =
        [
            for multiple, term in terms.Adjustments -> $"{Checks.number multiple} * {term.Name}"
            for size, names in terms.Ridges -> $"""{Checks.number size} * ridge({String.Join(", ", names)})"""
            for term in terms.Objectives -> term.ToString()
            for vector in terms.Vectors -> $"""[{String.Join<Expr>(", ", vector)}]"""
        ]
        |> function
            | [] -> "no penalty"
            | parts -> String.Join(" + ", parts)
