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
    public static float FreshLoad => sizeof(TKey) == sizeof(int) ? 0.55f : 0.4f;

    /// <summary>So few keys are found quickly under any model, and are never split.</summary>
    public static int FewKeys => sizeof(TKey) == sizeof(int) ? 256 : 32;

    /// <summary>False when the keys are too many for one leaf, or when one model cannot place them near their lines.</summary>
    public static bool TryBuild(
        TKey* keys, TValue* values, int count, Growth growth, BlockAllocator allocator, out GappedLeaf<TKey, TValue> leaf)
    {
        var sample = new KeySample<TKey>(keys, count, growth);
        var load = growth == Growth.Anywhere ? FreshLoad : FreshLoad * 1.5f;
        var lines = (int)(sample.Count / (load * Line<TKey, TValue>.Slots)) + 1;
        leaf = new GappedLeaf<TKey, TValue> { Count = count, Lines = lines };
        if (leaf.Bytes > LargestLeafBytes && count > FewKeys)
        {
            return false;
        }

        while (true)
        {
            leaf.Block = (byte*)allocator.Allocate(leaf.Bytes);
            Fit(leaf.Block, sample, lines);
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
            // The last line cannot overflow, so it is given a smaller share.
            SplineModel.Fit((SplineModel*)model, Unsafe.BitCast<KeySample<TKey>, KeySample<int>>(sample), lines - 0.4f);
        }
        else
        {
            var (first, last) = (long.CreateTruncating(sample[0]), long.CreateTruncating(sample[sample.Count - 1]));
            *(LinearModel*)model = new LinearModel(first, last, lines);
        }
    }

    /// <summary>Fills a leaf. Gives the total number of lines by which keys miss their prediction, or -1 on overflow.</summary>
    public static long Place(in GappedLeaf<TKey, TValue> leaf, TKey* keys, TValue* values)
    {
        new Span<TKey>(leaf.LineAt(0), leaf.Lines * Line<TKey, TValue>.Bytes / sizeof(TKey)).Fill(Line<TKey, TValue>.Gap);
        var lastLine = leaf.LineAt(leaf.Lines - 1);
        var line = leaf.LineAt(0);
        var slot = 0;
        long missedBytes = 0;
        for (var i = 0; i < leaf.Count; i++)
        {
            var home = leaf.Predict(keys[i]);
            if (home > line)
            {
                line = home;
                slot = 0;
            }

            missedBytes += (byte*)line - (byte*)home;
            Line<TKey, TValue>.Set(line, slot, keys[i], values[i]);
            if (++slot == Line<TKey, TValue>.Slots)
            {
                if (line == lastLine)
                {
                    return -1;
                }

                line = Line<TKey, TValue>.Next(line);
                slot = 0;
            }
        }

        return missedBytes / Line<TKey, TValue>.Bytes;
    }
}
