using MathNet.Numerics.LinearAlgebra;
using RbmFunctional.Engine;

namespace RbmFunctional.Tests;

/// <summary>A matrix too large for the cache is multiplied and inverted by other code than a small one.</summary>
public class LargeMatrices
{
    private const int Size = Dense.Large + 3;

    private static Dense Draw(int seed, double share)
    {
        var random = new Random(seed);
        var matrix = new Dense(Size, Size);
        for (int r = 0; r < Size; r++)
        {
            for (int c = 0; c < Size; c++)
            {
                double value =
                    c == (r + 5) % Size ? 30
                    : random.NextDouble() < share ? random.NextDouble() - 0.5
                    : 0;
                matrix[r, c] = value * (1 + (r % 7)) / (1 + (c % 11));
            }
        }

        return matrix;
    }

    private static Matrix<double> Plain(Dense matrix) =>
        Matrix<double>.Build.DenseOfRowMajor(Size, Size, matrix.Values);

    [Fact]
    public void AProductIsThatOfMathNet()
    {
        (Dense a, Dense b) = (Draw(1, 1), Draw(2, 1));
        Close((Plain(a) * Plain(b)).ToRowMajorArray(), a.Times(b).Values, 1e-10);
    }

    [Theory]
    [InlineData(0.003)]
    [InlineData(1)]
    public void AnInverseIsThatOfMathNet(double share)
    {
        Dense matrix = Draw(3, share);
        Close(Plain(matrix).Inverse().ToRowMajorArray(), Factor.Lu(matrix)!.Inverse().Values, 1e-10);
    }
}
