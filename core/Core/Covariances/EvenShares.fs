namespace RbmFunctional.Core

open RbmFunctional.Engine

/// The coordinates of j that all units are taken to share evenly.
[<NoEquality; NoComparison>]
type internal EvenShares =
    {
        IsEven: bool[]
        /// j without its cross terms between those coordinates and the others.
        J: Dense
    }

/// A group's observed information on the variance of its effect is mostly noise: it is negative for a small effect, and may
/// exceed the total for a large one. So leverages come from the other parameters' block, with an even share for the variances.
module internal EvenShares =
    let private masked (keeps: int -> int -> bool) (matrix: Dense) : Dense =
        Dense.Of(matrix.Rows, matrix.Columns, fun r c -> if keeps r c then matrix[r, c] else 0.0)

    /// None where the model has no random effects.
    let find (model: Compiled) (j: Dense) : EvenShares option =
        let places = Array.concat (Semidefinite.placesOf model.Spec)

        let isEven =
            Array.init j.Rows (fun k -> k < model.Parameters.Size && Array.contains (Compiled.elementOf model k) places)

        if Array.contains true isEven then
            Some
                {
                    IsEven = isEven
                    J = masked (fun r c -> isEven[r] = isEven[c]) j
                }
        else
            None

    /// A batch's shares of `even.J`, given the fraction of all units that each of its own stands for.
    let apply (fractions: float[]) (observed: ShareBatch) (even: EvenShares) : ShareBatch =
        let size, isEven = even.J.Rows, even.IsEven
        let left = Batch(size, size, fractions.Length)
        let ofVariances = masked (fun r _ -> isEven[r]) even.J

        fractions
        |> Array.iteri (fun place fraction ->
            let own =
                observed.Left.Get(place).Times(observed.Right.Get(place).Transpose())
                |> masked (fun r c -> not (isEven[r] || isEven[c]))

            left.SetTransposed(place, own.Plus(fraction, ofVariances).Transpose()))

        ShareBatch(observed.Groups, left, Batch.Identity(size, fractions.Length))
