using System.Runtime.InteropServices;
using CsCheck;
using LHGstore.Engine.Memory;

namespace LHGstore.Engine.Tests.Memory;

public sealed class BlockAllocatorTests
{
    [Fact]
    public void Blocks_are_aligned_and_never_overlap() => Gen.Int.Sample(
        seed =>
        {
            var random = new Random(seed);
            using var allocator = new BlockAllocator();
            var live = new List<(nint Block, int Bytes)>();
            for (var step = 0; step < 20_000; step++)
            {
                if (live.Count > 0 && random.Next(100) < (step / 5000 % 2 == 0 ? 30 : 70))
                {
                    var at = random.Next(live.Count);
                    var (block, bytes) = live[at];
                    Assert.True(Marshal.ReadInt64(block) == block && Marshal.ReadInt64(block, bytes - 8) == block);
                    allocator.Free(block, bytes);
                    live[at] = live[^1];
                    live.RemoveAt(live.Count - 1);
                }
                else
                {
                    var bytes = 8 * random.Next(1, 2 << random.Next(random.Next(50) == 0 ? 18 : 9));
                    var block = allocator.Allocate(bytes);
                    Assert.True(block % (bytes % 64 == 0 ? 64 : 16) == 0);
                    Marshal.WriteInt64(block, block);
                    Marshal.WriteInt64(block, bytes - 8, block);
                    live.Add((block, bytes));
                }
            }

            live.Sort();
            Assert.All(live.Zip(live.Skip(1)), pair =>
                Assert.True(pair.First.Block + BlockAllocator.RoundUp(pair.First.Bytes) <= pair.Second.Block));
        },
        iter: 8,
        threads: 1);

    [Fact]
    public void Lists_that_all_grow_reuse_the_blocks_they_leave_and_give_them_back_at_the_end()
    {
        using var allocator = new BlockAllocator();
        var random = new Random(1);
        var blocks = Enumerable.Range(0, 100_000).Select(_ => allocator.Allocate(16)).ToArray();
        var bytes = 16;
        for (; bytes < 320; bytes += 16)
        {
            random.Shuffle(blocks);
            for (var i = 0; i < blocks.Length; i++)
            {
                var grown = allocator.Allocate(bytes + 16);
                allocator.Free(blocks[i], bytes);
                blocks[i] = grown;
            }
        }

        var full = allocator.ReservedBytes;
        Assert.InRange(full, blocks.Length * bytes, blocks.Length * bytes * 1.5);

        Array.Sort(blocks);
        Array.ForEach(blocks, block => allocator.Free(block, bytes));
        var large = Enumerable.Range(0, 200).Select(_ => allocator.Allocate(100_000)).ToArray();
        Assert.InRange(allocator.ReservedBytes, large.Length * 100_000, full);
    }

    [Fact]
    public void Scattered_blocks_move_into_one_chunk_while_others_come_and_go()
    {
        const int Bytes = 64;
        using var allocator = new BlockAllocator();
        var (random, blocks) = (new Random(1), new nint[300_000]);
        var compactor = new Compactor(allocator, () => blocks.Length, i => blocks[i] = allocator.Relocate(blocks[i], Bytes));
        void Toggle(int i)
        {
            if (blocks[i] == 0)
            {
                Marshal.WriteInt32(blocks[i] = allocator.Allocate(Bytes), Bytes - sizeof(int), i);
            }
            else
            {
                allocator.Free(blocks[i], Bytes);
                blocks[i] = 0;
            }
        }

        List<int> all = [.. Enumerable.Range(0, blocks.Length)];
        all.ForEach(Toggle);
        Assert.False(compactor.Step(100));
        all.FindAll(i => i % 10 != 0).ForEach(Toggle);
        Assert.Equal(20 << 20, allocator.ReservedBytes);
        while (compactor.Step(100))
        {
            Toggle(random.Next(blocks.Length));
        }

        Assert.Equal(4 << 20, allocator.ReservedBytes);
        Assert.DoesNotContain(all, i => blocks[i] != 0 && Marshal.ReadInt32(blocks[i], Bytes - sizeof(int)) != i);
    }

    [Fact]
    public void A_native_array_keeps_its_items_and_is_zero_beyond_them_as_it_grows()
    {
        using var array = new NativeArray<long>();
        for (var length = 1; length < 5_000_000; length *= 3)
        {
            array.EnsureCapacity(length + 1);
            Assert.Equal(length / 3, array[length / 3]);
            Assert.Equal(-1, array.AsSpan(array.Capacity)[length..].IndexOfAnyExcept(0));
            array[length] = length;
        }

        Assert.Throws<ArgumentOutOfRangeException>(() => array[array.Capacity]);
    }
}
