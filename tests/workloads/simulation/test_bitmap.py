from random import Random

from mmproof.workloads.simulation.bitmap import Bitmap


def test_a_bitmap_agrees_with_a_set():
    bitmap, pages, dice = Bitmap(), set(), Random(0)
    for _ in range(600):
        file, start = dice.choice([0, 1, 5000]), dice.choice([0, 2**51]) + dice.randrange(1500)
        end = start + dice.choice([0, 1, 63, 64, 65, 700])
        run = {(file, page) for page in range(start, end)}
        choice = dice.randrange(10)
        if choice < 5:
            assert bitmap.add(file, start, end) == len(pages & run)
            pages |= run
        elif choice < 9:
            assert bitmap.remove(file, start, end) == len(pages & run)
            pages -= run
        else:
            bitmap.clear(file, start, 2**52)
            pages = {each for each in pages if each[0] != file or each[1] < start}
        for page in (start - 1, start, end - 1, end):
            assert bitmap.has(file, page) == ((file, page) in pages)
        assert len(bitmap.chunks) == len({(each, page // 512) for each, page in pages})
