using System.Diagnostics;
using System.Runtime.Intrinsics;
using CsCheck;
using LHGstore.Engine.LearnedIndex;

namespace LHGstore.Engine.Tests.LearnedIndex;

public sealed class VectorWidthTests
{
    private const string WidestVariable = "TEST_WIDEST_VECTOR";

    private static int Widest =>
        Vector512.IsHardwareAccelerated ? 512 : Vector256.IsHardwareAccelerated ? 256 : Vector128.IsHardwareAccelerated ? 128 : 0;

    // The runtime emulates a width that the processor lacks.
    [Fact]
    public void Every_width_does_what_a_plain_loop_does() =>
        Gen.Select(Gen.OneOf(Gen.Int[-3, 3], Gen.Int).Array[16], Gen.Int[-3, 3], Gen.Int[0, 15]).Sample(
            (items, key, slot) =>
            {
                Verify<ScalarLanes>(items, key, slot);
                Verify<Lanes128>(items, key, slot);
                Verify<Lanes256>(items, key, slot);
                Verify<Lanes512>(items, key, slot);
            },
            iter: 1000,
            threads: 1);

    [Theory]
    [InlineData(256, "DOTNET_EnableAVX512")]
    [InlineData(128, "DOTNET_EnableAVX2")]
    [InlineData(0, "DOTNET_EnableHWIntrinsic")]
    public async Task The_store_matches_its_model_with_narrower_vectors(int bits, string feature)
    {
        Assert.SkipWhen(bits >= Widest, $"This processor's widest vector has {Widest} bits, which all other tests use.");
        string[] tests = ["Any_mix_of_changes", "Values_of_any_size", "The_runtime_uses"];
        string[] arguments = [typeof(VectorWidthTests).Assembly.Location, .. tests.SelectMany(test => new[] { "-method", $"*{test}*" })];
        var start = new ProcessStartInfo("dotnet", arguments)
        {
            Environment = { [feature] = "0", [WidestVariable] = $"{bits}" },
            RedirectStandardOutput = true,
        };

        using var child = Process.Start(start)!;
        var output = await child.StandardOutput.ReadToEndAsync(TestContext.Current.CancellationToken);
        await child.WaitForExitAsync(TestContext.Current.CancellationToken);

        Assert.True(child.ExitCode == 0 && output.Contains("Total: 9,", StringComparison.Ordinal), output);
    }

    [Fact]
    public void The_runtime_uses_the_width_asked_of_it()
    {
        var asked = Environment.GetEnvironmentVariable(WidestVariable);
        Assert.SkipWhen(asked is null, "Runs in the child processes of the test of narrower vectors.");
        Assert.Equal(asked, $"{Widest}");
    }

    private static unsafe void Verify<TLanes>(int[] items, int key, int slot)
        where TLanes : ILanes
    {
        uint Mask(int count, Func<int, bool> test) => (uint)items.Take(count).Select((item, i) => test(item) ? 1 << i : 0).Sum();
        var wide = Array.ConvertAll(items, item => (long)item << 31);
        int[] up = [.. items], down = [.. items], less = new int[16], ascending = [.. items.Select(item => item & int.MaxValue).Order()];
        int[] inOrder = [.. ascending.Append(key & int.MaxValue).Order().Take(16)];
        fixed (int* line = items, upLine = up, downLine = down, lessLine = less, ascendingLine = ascending)
        fixed (long* wideLine = wide)
        {
            Assert.Equal(items.Count(item => item < key), TLanes.CountLess16(line, key));
            Assert.Equal(items.Take(16).Contains(key), TLanes.Any16(line, key));
            Assert.Equal(Mask(8, item => item == key), TLanes.Equal8(line, key));
            Assert.Equal(items.Take(5).Count(item => item < key), TLanes.CountLess5(wideLine, (long)key << 31));
            TLanes.Insert16(upLine, slot, key);
            TLanes.InsertInOrder16(ascendingLine, key & int.MaxValue);
            TLanes.CopyLess16(line, key, lessLine);
            TLanes.ShiftDown16(downLine, slot);
        }

        Assert.Equal([.. items[..slot], key, .. items[slot..^1]], up);
        Assert.Equal(inOrder, ascending);
        Assert.Equal(items.Select(item => item < key ? item : int.MaxValue), less);
        Assert.Equal([.. items[..slot], .. items[(slot + 1)..]], down[..^1]);
    }
}
