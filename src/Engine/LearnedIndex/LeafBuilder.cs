using System.Numerics;
using System.Runtime.CompilerServices;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.LearnedIndex;

/// <summary>Trains a model on sorted keys and lays them out where it predicts, or says where to split them instead.</summary>
internal static unsafe class LeafBuilder<TKey, TValue>
    where TKey : unmanaged, IBinaryInteger<TKey>, IMinMaxValue<TKey>
    where TValue : unmanaged
{
    /// <summary>Bounds the pause of one rebuild.</summary>
    private const int LargestLeafBytes = 256 << 10;

    /// <summary>The share of slots in use in a new leaf that expects keys anywhere.</summary>
    public static float FreshLoad => sizeof(TKey) == sizeof(int) ? 0.58f : 0.4f;

    /// <summary>So few keys are found quickly under any model, and are never split.</summary>
    public static int FewKeys => sizeof(TKey) == sizeof(int) ? 256 : 32;

    /// <summary>Keys that arrive in order need few gaps between them.</summary>
    private static float OrderedLoad => sizeof(TKey) == sizeof(int) ? 0.8f : 0.6f;

    /// <summary>The lines at the end of a new leaf that its model never predicts.</summary>
    private static int OverflowLines => sizeof(TKey) == sizeof(int) ? 1 : 0;

    /// <summary>False when the keys are too many for one leaf, or when one model cannot place them near their lines.</summary>
    public static bool TryBuild(
        TKey* keys, TValue* values, int count, Growth growth, BlockAllocator allocator, out GappedLeaf<TKey, TValue> leaf)
    {
        var sample = new KeySample<TKey>(keys, count, growth);
        var load = growth == Growth.Anywhere ? FreshLoad : OrderedLoad;
        var lines = Math.Max((int)(sample.Count / (load * Line<TKey, TValue>.Slots)), OverflowLines) + 1;
        leaf = new GappedLeaf<TKey, TValue> { Count = count, Lines = lines };
        if (leaf.Bytes > LargestLeafBytes && count > FewKeys)
        {
            return false;
        }

        while (true)
        {
            leaf.Block = (byte*)allocator.Allocate(leaf.Bytes);
            Fit(leaf.Block, sample, lines - OverflowLines);
            var displacement = Place(leaf, keys, values);
            if (displacement >= 0 && (count <= FewKeys || displacement * 2 <= count))
            {
                return true;
            }

            leaf.Free(allocator);
            if (count > FewKeys && (displacement >= 0 || leaf.Lines > lines))
            {
                return false;
            }

            // The last keys ran off the end: add a line that only overflow reaches.
            leaf.Lines++;
        }
    }

    /// <summary>The first key of the upper half: after a gap that dominates the range, as between clusters, or the median.</summary>
    public static int SplitPoint(TKey* keys, int count)
    {
        var wide = KeySample<TKey>.Distance(keys[0], keys[count - 1]) / 4;
        for (var i = 1; i < count; i++)
        {
            if (KeySample<TKey>.Distance(keys[i - 1], keys[i]) > wide)
            {
                return i;
            }
        }

        return count / 2;
    }

    /// <summary>Trains the model at the head of a leaf to spread the sample over so many lines.</summary>
    public static void Fit(byte* model, in KeySample<TKey> sample, int lines)
    {
        if (sizeof(TKey) == sizeof(int))
        {
            SplineModel.Fit((SplineModel*)model, Unsafe.BitCast<KeySample<TKey>, KeySample<int>>(sample), lines);
        }
        else
        {
            var (first, last) = (long.CreateTruncating(sample[0]), long.CreateTruncating(sample[sample.Count - 1]));
            *(LinearModel*)model = new LinearModel(first, last, lines);
        }
    }

    /// <summary>Fills a leaf. Gives the total number of lines by which keys miss their prediction, or -1 on overflow.</summary>
    public static long Place(in GappedLeaf<TKey, TValue> leaf, TKey* keys, TValue* values) =>
        sizeof(TKey) == sizeof(int) ? PlaceByLine(leaf, (int*)keys, values) : PlaceByKey(leaf, keys, values);

    /// <summary>Asks the model where each line ends, and copies the line's keys with one vector operation.</summary>
    [SkipLocalsInit]
    private static long PlaceByLine(in GappedLeaf<TKey, TValue> leaf, int* keys, TValue* values)
    {
        const int Slots = 16;
        var count = leaf.Count;

        // The last keys are read from a padded copy, since a vector would run past them.
        var tailStart = Math.Max(0, count - Slots);
        var tail = stackalloc int[2 * Slots];
        new Span<int>(tail, 2 * Slots).Fill(int.MaxValue);
        Unsafe.CopyBlockUnaligned(tail, keys + tailStart, (uint)(count - tailStart) * sizeof(int));

        var (placed, due, missed) = (0, 0, 0L);
        for (var index = 0; index < leaf.Lines; index++)
        {
            var line = leaf.LineAt(index);
            var end = SplineModel.KeyAfter((SplineModel*)leaf.Block, index);
            var next = placed < tailStart ? keys + placed : tail + (placed - tailStart);
            var taken = Lanes.CountLess16(next, end);
            Lanes.CopyLess16(next, end, (int*)line);
            if (Line<TKey, TValue>.ValueBytes > 0)
            {
                Unsafe.CopyBlockUnaligned(Line<TKey, TValue>.Values(line), values + placed, (uint)(taken * sizeof(TValue)));
            }

            placed += taken;
            if (taken == Slots)
            {
                for (due = Math.Max(due, placed); due < count && keys[due] < end;)
                {
                    due++;
                }

                missed += due - placed;
            }
        }

        return Line<TKey, TValue>.IsFull(leaf.LineAt(leaf.Lines - 1)) ? -1 : missed;
    }

    private static long PlaceByKey(in GappedLeaf<TKey, TValue> leaf, TKey* keys, TValue* values)
    {
        new Span<TKey>(leaf.LineAt(0), leaf.Lines * Line<TKey, TValue>.Bytes / sizeof(TKey)).Fill(Line<TKey, TValue>.Gap);
        var block = leaf.Block;
        var slots = (uint)Line<TKey, TValue>.Slots;
        long missed = 0;
        for (nint i = 0, count = leaf.Count, next = 0, limit = leaf.Slots - 1; i < count; i++)
        {
            // The later of the home line's first slot and the next free one. A branch would be mispredicted once a line.
            var home = GappedLeaf<TKey, TValue>.PredictIndex(block, keys[i]);
            var skipped = (home * (nint)slots) - next;
            next += skipped & ~(skipped >> 63);
            if (next >= limit)
            {
                return -1;
            }

            var (line, slot) = ((nuint)next / slots, (nuint)next++ % slots);
            missed += (nint)line - home;
            Line<TKey, TValue>.Set(GappedLeaf<TKey, TValue>.LineAt(block, (nint)line), (int)slot, keys[i], values[i]);
        }

        return missed;
    }
}
