using System.Numerics;
using System.Runtime.CompilerServices;
using V = System.Numerics.Vector<double>;

namespace RbmFunctional.Engine;

// Runs the tape over the blocks of one chunk.
internal sealed unsafe partial class Pass
{
    private void RunChunk(int chunk, double[] sums)
    {
        int stride = blocks.Stride;
        double* scratch = Scratch.Get(((4L + packedWidth + tape.Registers) * stride) + (8L * tape.Setup.Length));
        var frame = new Frame(scratch, scratch + (4 * stride), stride, packedWidth, tape.Registers);
        foreach (Instruction step in tape.Setup)
        {
            double* target = frame[step.Target].Start;
            if (step.Op is Op.Constant or Op.Input)
            {
                new Span<double>(target, 8).Fill(
                    step.Op == Op.Constant ? tape.Literals[step.A] : Uniform(tape.Inputs[step.A])
                );
            }
            else
            {
                Execute(step, frame, 1);
                new Span<double>(target, 8).Fill(*target);
            }
        }

        fixed (double* total = sums)
        {
            foreach (Block block in blocks.Of(chunk))
            {
                Cancellation.Check();
                Pack(block, frame);
                RunBlock(block, frame, total);
            }
        }
    }

    private void RunBlock(Block block, in Frame frame, double* sums)
    {
        int padded = block.Padded;
        foreach (ref readonly Instruction step in tape.Body.AsSpan())
        {
            if (step.Op == Op.Input)
            {
                Load(step.A, block, frame, frame[step.Target].Start);
                if (terms.Rows is { } added)
                {
                    AddEffectTerms(tape.Inputs[step.A], added, block, frame, frame[step.Target].Start);
                }
            }
            else if (step.Op == Op.Marker)
            {
                Emit(tape.Outputs[step.A], block, frame, frame[step.Target].Start, sums);
            }
            else
            {
                Execute(step, frame, padded);
            }
        }
    }

    private static void Execute(in Instruction step, in Frame frame, int count) =>
        Elementwise.Run(step.Op, frame[step.Target].Start, frame[step.A], frame[step.B], frame[step.C], count);

    private double Uniform(Input input) =>
        input.Kind switch
        {
            InputKind.Constant => piece.Constants[input.I],
            InputKind.Coefficient => input.I == 0 ? terms.WeightFactor : terms.SkewFactor,
            InputKind.Predictor => theta[predictors[input.I].Offset],
            _ => MatrixOf(input)![predictors[input.I].Offset, Right(input).Offset],
        };

    private void Load(int index, Block block, in Frame frame, double* target)
    {
        Input input = tape.Inputs[index];
        switch (input.Kind)
        {
            case InputKind.Column:
                block.Load(new Column(piece.Columns[input.I], 0), target);
                break;
            case InputKind.Weight:
                block.Load(new Column(piece.Weights, 1), target);
                break;
            case InputKind.Leverage when terms.Rows?.Information is { } leverages:
                block.Load(new Column(leverages, 0), target);
                break;
            case InputKind.CurvatureWeight:
                block.Load(terms.CurvatureWeights, target);
                break;
            case InputKind.TotalCurvature:
                block.Load(totalCurvatures[input.I], target);
                break;
            case InputKind.Predictor when totalValues.Length > 0 && totalValues[input.I].Values is not null:
                block.Load(totalValues[input.I], target);
                break;
            case InputKind.Predictor:
                Combine(predictors[input.I].Design!, theta.AsSpan(predictors[input.I].Offset), block, frame, target);
                break;
            case InputKind.Direction:
                new Span<double>(target, block.Padded).Clear();
                AddDirection(predictors[input.I], terms.Directions!, block, frame, target);
                break;
            default:
                Bilinear(input, forms[index], block, frame, target);
                break;
        }
    }

    private void AddEffectTerms(Input input, RowTerms added, Block block, in Frame frame, double* target)
    {
        if (input.Kind is not (InputKind.Cross or InputKind.Direction or InputKind.Spread))
        {
            return;
        }

        Port a = piece.Predictors[input.I];
        Port b =
            input.Kind == InputKind.Cross ? piece.Equations[input.J]
            : input.Kind == InputKind.Spread ? piece.Predictors[input.J]
            : a;
        double[]? own =
            !(a.IsEffect && b.IsEffect) ? null
            : input.Kind == InputKind.Direction ? added.Directions?[a.Set]
            : (input.Kind == InputKind.Cross ? added.Cross : added.Spread)?[a.Set][b.Set];
        if (own is not null && groups is null)
        {
            Vectors.AddScaled(new Span<double>(target, block.Count), 1, own.AsSpan(block.Start));
        }
        else if (own is not null)
        {
            Indices.Gather(new Span<double>(target, block.Count), 1, own, groups.AsSpan(block.Start));
        }

        if (input.Kind == InputKind.Spread && added.Covariances is { } covariances)
        {
            if (a.IsEffect)
            {
                AddDirection(predictors[input.J], covariances[a.Set], block, frame, target);
            }

            if (b.IsEffect)
            {
                AddDirection(predictors[input.I], covariances[b.Set], block, frame, target);
            }
        }
    }

    private void Emit(Output output, Block block, in Frame frame, double* values, double* sums)
    {
        switch (output.Kind)
        {
            case OutputKind.Stored:
                new Span<double>(values, block.Count).CopyTo(Stored[output.I].AsSpan(block.Start));
                return;
            case OutputKind.Value:
                sums[0] += Sum(values, block.Padded, out double absolute);
                sums[1] += absolute;
                return;
            case OutputKind.Vector:
                Project(
                    equations[output.I].Design,
                    values,
                    sums + SumLayout.Vector + equations[output.I].Offset,
                    1,
                    block,
                    frame
                );
                return;
        }

        (Port a, Port b, int size) = (Left(output), Right(output), theta.Length);
        if (a.Width == 0 || b.Width == 0)
        {
            return;
        }

        double* matrix =
            sums
            + (
                output.Kind == OutputKind.Jacobian ? places.Jacobian
                : output.Kind == OutputKind.Outer ? places.Outer
                : places.Metric
            );
        double* target = matrix + (a.Offset * size) + b.Offset;
        bool mirrored = output.I != output.J && (output.Kind == OutputKind.Outer || piece.Plan.IsSymmetric);
        double* mirror = mirrored ? matrix + (b.Offset * size) + a.Offset : null;
        if (a.Design is not null && b.Design is not null)
        {
            Gram(a.Design, b.Design, values, target, mirror, block, frame);
            return;
        }

        Project(a.Design ?? b.Design, values, target, a.Design is null ? 1 : size, block, frame);
        if (mirrored)
        {
            Project(a.Design ?? b.Design, values, mirror, a.Design is null ? size : 1, block, frame);
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static double Sum(double* values, int count, out double absolute)
    {
        V sum = V.Zero,
            size = V.Zero;
        for (int i = 0; i < count; i += V.Count)
        {
            sum += *(V*)(values + i);
            size += Vector.Abs(*(V*)(values + i));
        }

        absolute = Vector.Sum(size);
        return Vector.Sum(sum);
    }

    /// <summary>A thread's scratch memory: four spare columns, the panels, the registers, then the uniform values.</summary>
    private readonly struct Frame(double* spare, double* panels, int stride, int packedWidth, int registerCount)
    {
        public readonly double* Spare = spare;
        public readonly double* Panels = panels;
        public readonly int Stride = stride;
        private readonly double* registers = panels + ((nint)packedWidth * stride);
        private readonly double* uniforms = panels + ((nint)(packedWidth + registerCount) * stride);

        public Operand this[int place]
        {
            [MethodImpl(MethodImplOptions.AggressiveInlining)]
            get =>
                place >= 0
                    ? new Operand(registers + ((nint)place * Stride), -1)
                    : new Operand(uniforms + (8 * (nint)~place), 0);
        }
    }
}
